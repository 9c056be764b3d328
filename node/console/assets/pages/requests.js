// The request editor and its history.

import { exchange } from "../kit/api.js";
import { h, update } from "../kit/dom.js";
import { bytes, duration } from "../kit/format.js";
import { coloured } from "../kit/json.js";
import { forBrowser, requestAt } from "../kit/script.js";
import { recall, remember } from "../kit/storage.js";
import { badge, button, empty, failure, heading, muted, notice } from "../kit/widgets.js";

const EXAMPLE = `# Ctrl+Enter sends the request that the cursor is in.
GET /_cluster/health

GET /_cat/indices?v

GET /_search
{
  "query": { "match_all": {} }
}
`;
const MOST_REMEMBERED = 50;
const LONGEST_REMEMBERED = 20_000;
const LONGEST_SHOWN = 2_000_000;
/** What may hold a secret is not written to the browser's disk. */
const SECRET = /\/_security|passw|secret|token|_key\b|authorization|credentials/i;

let draft = recall("draft") ?? EXAMPLE;

export function requests() {
  const editor = h("textarea", {
    "aria-label": "Requests",
    spellcheck: "false",
    wrap: "off",
    oninput: keep,
    onkeydown,
  });
  editor.value = draft;
  editor.setSelectionRange(0, 0);
  const [outcome, reply, past] = [h("div", { class: "tools", role: "status" }), h("div", { class: "reply" }), h("div")];
  let round = 0;

  function keep() {
    draft = editor.value;
    if (!SECRET.test(draft)) remember("draft", draft);
  }

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    send();
  }

  async function send() {
    const [own, started] = [++round, performance.now()];
    try {
      const written = requestAt(editor.value, editor.selectionStart);
      const { method, target, body } = forBrowser(written);
      record(`${written.method} ${written.target}\n${written.body}`.trim());
      update(outcome, badge("waiting", "busy"));
      const { status, type, text } = await exchange(method, target, body);
      if (own !== round) return;
      const took = muted(`${duration(Math.round(performance.now() - started))} · ${bytes(new Blob([text]).size)}`);
      update(outcome, took, badge(String(status), status < 300 ? "good" : "bad"));
      const shown = text.slice(0, LONGEST_SHOWN);
      if (shown !== text)
        reply.replaceChildren(notice("warn", "The reply is cut short.", "Narrow it with filter_path."));
      else reply.replaceChildren();
      reply.append(type.includes("json") ? coloured(shown) : h("pre", { class: "code" }, shown));
    } catch (error) {
      if (own !== round) return;
      update(outcome);
      reply.replaceChildren(failure(error));
    }
  }

  /** @param {string} request */
  function record(request) {
    if (SECRET.test(request) || request.length > LONGEST_REMEMBERED) return;
    store([request, ...history().filter((old) => old !== request)].slice(0, MOST_REMEMBERED));
  }

  /** @param {string[]} sent */
  function store(sent) {
    remember("history", JSON.stringify(sent));
    list(sent);
  }

  /** @param {string[]} sent */
  function list(sent) {
    const entries = sent.map((request) => {
      const [line, ...body] = request.split("\n");
      return h(
        "li",
        {},
        h("button", { type: "button", onclick: () => insert(request) }, line, " ", muted(body.join(" "))),
      );
    });
    update(
      past,
      sent.length ? h("ul", { class: "history" }, entries) : empty("Requests that you send are listed here."),
    );
  }

  /** @param {string} request */
  function insert(request) {
    editor.value = `${editor.value.trimEnd()}\n\n${request}\n`.trimStart();
    editor.focus();
    editor.setSelectionRange(editor.value.length, editor.value.length);
    editor.scrollTop = editor.scrollHeight;
    keep();
  }

  /** @param {string} title @param {HTMLElement} tools @param {HTMLElement} body */
  const card = (title, tools, body) =>
    h("section", { class: "card", "aria-label": title }, h("header", {}, h("h2", {}, title), tools), body);
  reply.append(empty("The reply appears here."));
  reply.tabIndex = 0;
  list(history());
  return [
    heading("Requests"),
    h(
      "div",
      { class: "workbench" },
      card("Editor", button("Send", send, "primary"), editor),
      card("Reply", outcome, reply),
      card(
        "History",
        button("Clear", () => store([]), "small"),
        past,
      ),
    ),
  ];
}

/** @returns {string[]} */
function history() {
  try {
    return JSON.parse(recall("history") ?? "[]").map(String);
  } catch {
    return [];
  }
}
