// Dialogs, and the confirmation that stands before every change.

import { h } from "./dom.js";
import { refreshAll } from "./part.js";
import { button, failure } from "./widgets.js";

/** @import {Attributes, Child} from "./dom.js" */

const TOAST_MILLIS = 6000;
export const toasts = h("div", { class: "toasts", "aria-live": "polite" });

/**
 * Opens a dialog, whose signal ends when it closes.
 * @param {string} title
 * @param {(signal: AbortSignal, close: () => void) => Child} content
 * @param {"sheet" | "box"} kind
 */
export function open(title, content, kind = "box") {
  const life = new AbortController();
  const dialog = h("dialog", { class: kind, "aria-label": title, closedby: kind === "sheet" ? "any" : undefined });
  const close = () => dialog.close();
  const head = h("header", {}, h("h2", {}, title), kind === "sheet" && button("Close", close, "small"));
  dialog.append(head, h("div", { class: "content" }, content(life.signal, close)));
  dialog.addEventListener("close", () => {
    life.abort();
    dialog.remove();
  });
  addEventListener("hashchange", close, { signal: life.signal });
  document.body.append(dialog);
  dialog.showModal();
}

/**
 * Asks before a change, and keeps the dialog open if it is refused.
 * @param {object} spec
 * @param {string} spec.title
 * @param {string} spec.text What will happen
 * @param {string} spec.verb
 * @param {(value: (name: string) => string) => Promise<string>} spec.act Gives the words for its success
 * @param {Child} [spec.fields]
 * @param {boolean} [spec.isDestructive]
 */
export function confirm({ title, text, verb, act, fields, isDestructive = false }) {
  open(title, (signal, close) => {
    const trouble = h("div");
    const submit = h("button", { class: `button ${isDestructive ? "danger solid" : "primary"}` }, verb);
    /** @param {SubmitEvent} event */
    async function onsubmit(event) {
      event.preventDefault();
      const values = new FormData(form);
      submit.disabled = true;
      try {
        toast(await act((name) => String(values.get(name) ?? "").trim()));
        close();
        refreshAll();
      } catch (error) {
        if (signal.aborted) toast(failure(error));
        trouble.replaceChildren(failure(error));
        submit.disabled = false;
      }
    }
    const buttons = h("footer", {}, button("Cancel", close), submit);
    const form = h("form", { onsubmit }, h("p", {}, text), fields, trouble, buttons);
    return form;
  });
}

/** @param {string} label @param {Attributes} attributes @param {string} [hint] */
export function field(label, attributes, hint) {
  const input = h("input", { autocomplete: "off", spellcheck: "false", ...attributes });
  return h("div", { class: "field" }, h("label", {}, label, input), hint && h("small", {}, hint));
}

/** @param {Child} message */
function toast(message) {
  const element = h("div", {}, message);
  toasts.append(element);
  setTimeout(() => element.remove(), TOAST_MILLIS);
}
