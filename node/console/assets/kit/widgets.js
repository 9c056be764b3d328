// The small pieces that every page uses.

import { Failure } from "./api.js";
import { h } from "./dom.js";
import { percent, UNKNOWN } from "./format.js";

/** @import {Child} from "./dom.js" */
/** @typedef {"good" | "warn" | "bad" | "busy" | "plain"} Tone */

/** @type {Record<string, Tone>} */
const TONES = {
  green: "good",
  yellow: "warn",
  red: "bad",
  SUCCESS: "good",
  PARTIAL: "warn",
  FAILED: "bad",
  IN_PROGRESS: "busy",
  STARTED: "good",
  INITIALIZING: "busy",
  RELOCATING: "busy",
  UNASSIGNED: "warn",
};

/** @type {Record<number, string>} */
const HEADLINES = {
  0: "The node does not answer.",
  401: "Your login is no longer valid. Reload the page to log in.",
  403: "Your login does not allow this.",
  429: "The cluster is too busy.",
  502: "The node does not answer.",
  503: "The cluster cannot answer now.",
  504: "The node does not answer.",
};

/** @param {string} state A health, or the state of a shard or a snapshot */
export function toneOf(state) {
  return TONES[state] ?? "plain";
}

/** @param {string} text @param {Tone} tone */
export function badge(text, tone = "plain") {
  return h("span", { class: `badge ${tone}` }, text);
}

/** @param {string} label @param {() => unknown} onclick @param {"primary" | "danger" | "small" | ""} kind */
export function button(label, onclick, kind = "") {
  return h("button", { type: "button", class: `button ${kind}`, onclick }, label);
}

/** A bar that is `share` percent full. @param {number | undefined} share @param {Tone} tone */
export function meter(share, tone = "busy") {
  if (share === undefined || !Number.isFinite(share)) return UNKNOWN;
  const bar = h("span", { class: tone, style: `width: ${Math.min(100, share)}%` });
  return h("span", { class: "meter" }, h("span", { class: "track" }, bar), percent(share));
}

/** @param {Child[]} children */
export function muted(...children) {
  return h("span", { class: "muted" }, ...children);
}

/** What a part says when it has nothing to list. @param {Child[]} children */
export function empty(...children) {
  return h("p", { class: "empty" }, ...children);
}

/** @param {Tone} tone @param {string} headline @param {Child} detail */
export function notice(tone, headline, detail) {
  return h("p", { class: `notice ${tone}`, role: "status" }, h("strong", {}, headline), " ", detail);
}

/** @param {unknown} error @param {string} more */
export function failure(error, more = "") {
  const status = error instanceof Failure ? error.status : -1;
  const reason = error instanceof Error ? error.message : String(error);
  const tone = status === 403 ? "plain" : status === 429 ? "warn" : "bad";
  return notice(tone, HEADLINES[status] ?? "That did not work.", [reason, more && h("span", { class: "more" }, more)]);
}

/** A row of large figures. @param {[label: string, value: Child, note?: Child][]} entries */
export function tiles(entries) {
  const tile = (/** @type {(typeof entries)[number]} */ [label, value, note]) =>
    h("div", {}, h("dt", {}, label), h("dd", {}, h("b", {}, value), h("small", {}, note)));
  return h("dl", { class: "tiles" }, entries.map(tile));
}

/** Labelled values, without those that are missing. @param {[label: string, value: Child][]} entries */
export function facts(entries) {
  const given = entries.filter(([, value]) => value);
  return h(
    "dl",
    { class: "facts" },
    given.map(([label, value]) => [h("dt", {}, label), h("dd", {}, value)]),
  );
}

/** A box that `/` jumps to. @param {string} label @param {() => void} oninput @param {string} value */
export function filterBox(label, oninput, value = "") {
  return h("input", { type: "search", placeholder: label, "aria-label": label, spellcheck: "false", oninput, value });
}

/** @param {string} label @param {() => void} onchange */
export function checkbox(label, onchange) {
  const input = h("input", { type: "checkbox", onchange });
  return { input, element: h("label", { class: "check" }, input, label) };
}

/** The address of a page. @param {string} page @param {Record<string, string>} params */
export function address(page, params = {}) {
  const query = String(new URLSearchParams(params));
  return query ? `#/${page}?${query}` : `#/${page}`;
}

/** @param {string} name */
export function indexLink(name) {
  return h("a", { href: address("indices", { name }) }, name);
}

/** @param {string} title @param {Child[]} tools */
export function heading(title, ...tools) {
  return h("header", { class: "heading" }, h("h1", {}, title), h("div", { class: "tools" }, ...tools));
}
