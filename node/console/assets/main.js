// The frame around the pages: navigation, the cluster's name, the theme and the keys.

import { optional, read } from "./kit/api.js";
import { open, toasts } from "./kit/dialog.js";
import { h, svg } from "./kit/dom.js";
import { part } from "./kit/part.js";
import { recall, remember } from "./kit/storage.js";
import { address, badge, button, empty, facts, heading, toneOf } from "./kit/widgets.js";
import { activity } from "./pages/activity.js";
import { index } from "./pages/index.js";
import { indices } from "./pages/indices.js";
import { overview } from "./pages/overview.js";
import { requests } from "./pages/requests.js";
import { search } from "./pages/search.js";
import { shards } from "./pages/shards.js";
import { snapshots } from "./pages/snapshots.js";

/** @import {Child} from "./kit/dom.js" */
/** @import {Visit} from "./kit/part.js" */

/** @type {{title: string, key: string, icon: string, show: (visit: Visit) => Child}[]} */
const PAGES = [
  { title: "Overview", key: "o", icon: "M2 10h4l2.5-6 3 12 2.5-6h4", show: overview },
  { title: "Shards", key: "m", icon: "M3 3h5v5H3zM12 3h5v5h-5zM3 12h5v5H3zM12 12h5v5h-5z", show: shards },
  {
    title: "Indices",
    key: "i",
    icon: "M10 2.5l7.5 4-7.5 4-7.5-4zM2.5 10.2l7.5 4 7.5-4M2.5 13.7l7.5 4 7.5-4",
    show: (visit) => (visit.params.get("name") ? index(visit) : indices(visit)),
  },
  { title: "Snapshots", key: "b", icon: "M2.5 3.5h15v4h-15zM4 7.5v9h12v-9M8 11h4", show: snapshots },
  { title: "Activity", key: "a", icon: "M10 2.5a7.5 7.5 0 100 15 7.5 7.5 0 000-15zM10 6v4l3 2", show: activity },
  { title: "Search", key: "s", icon: "M9 3a6 6 0 100 12A6 6 0 009 3zM13.5 13.5l4 4", show: search },
  { title: "Requests", key: "r", icon: "M3.5 5l5 5-5 5M10.5 15.5h6", show: requests },
];
const THEMES = ["system", "light", "dark"];

const main = h("main", { tabindex: -1 });
const links = PAGES.map(({ title, icon }) => {
  const picture = svg("svg", { viewBox: "0 0 20 20", "aria-hidden": "true" }, svg("path", { d: icon }));
  return h("a", { href: address(title.toLowerCase()) }, picture, title);
});
let visit = new AbortController();

function show() {
  visit.abort();
  visit = new AbortController();
  const [, name, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  const page = PAGES.find(({ title }) => title.toLowerCase() === (name || "overview"));
  links.forEach((link, at) => {
    link.ariaCurrent = PAGES[at] === page ? "page" : null;
  });
  document.title = `${page?.title ?? "Not found"} · Skerry`;
  const content = page?.show({ params: new URLSearchParams(query), signal: visit.signal });
  main.replaceChildren(h("div", { class: "page" }, content ?? [heading("Not found"), empty("There is no such page.")]));
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

function cluster() {
  async function load() {
    /** @type {Promise<{cluster_name: string, status: string}>} */
    const health = read("/_cluster/health?master_timeout=5s");
    return optional(health);
  }
  /** @param {Awaited<ReturnType<typeof load>>} health */
  const draw = (health) =>
    health ? [h("b", {}, health.cluster_name), badge(health.status, toneOf(health.status))] : badge("health unknown");
  return part(new AbortController().signal, { title: "This cluster", isBare: true, load, draw }).element;
}

function user() {
  const element = h("p", { class: "user" });
  /** @type {Promise<{username: string}>} */
  const login = read("/_security/_authenticate");
  // It fails when security is off, and then there is no one to name.
  optional(login).then((known) => known && element.append("Logged in as ", h("b", {}, known.username)));
  return element;
}

function themeButton() {
  let theme = THEMES.find((name) => name === recall("theme")) ?? THEMES[0];
  const apply = () => {
    document.documentElement.dataset.theme = theme;
    element.textContent = `Theme: ${theme}`;
  };
  const next = () => {
    theme = THEMES[(THEMES.indexOf(theme) + 1) % THEMES.length];
    remember("theme", theme);
    apply();
  };
  const element = button("", next, "small");
  apply();
  return element;
}

function showKeys() {
  const keys = (/** @type {string[]} */ ...names) => names.map((name) => h("kbd", {}, name));
  /** @type {[string, Child][]} */
  const pages = PAGES.map(({ title, key }) => [title, keys("g", key)]);
  open("Keys", (_, close) => [
    facts([
      ...pages,
      ["The page's filter", keys("/")],
      ["Move in the shard map", keys("←", "↑", "↓", "→")],
      ["Send a request", keys("Ctrl", "Enter")],
      ["Close a dialog", keys("Esc")],
    ]),
    h("footer", {}, button("Close", close)),
  ]);
}

let previousKey = "";
addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof Element && event.target.closest("input, textarea, select, dialog");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  const page = previousKey === "g" && PAGES.find(({ key }) => key === event.key);
  previousKey = event.key;
  if (page) location.hash = address(page.title.toLowerCase());
  else if (event.key === "?") showKeys();
  else if (event.key === "/")
    /** @type {HTMLElement | null} */ (main.querySelector("[type=search], textarea"))?.focus();
  else return;
  event.preventDefault();
});

document.body.append(
  h(
    "aside",
    {},
    h("a", { class: "brand", href: address("overview") }, h("img", { src: "/_console/icon.svg", alt: "" }), "Skerry"),
    cluster(),
    h("nav", { "aria-label": "Pages" }, links),
    h("footer", {}, user(), themeButton(), button("Keys", showKeys, "small")),
  ),
  main,
  toasts,
);
addEventListener("hashchange", show);
show();
