// Showing JSON without rounding its numbers, as a double would round a 64-bit id.

import { h } from "./dom.js";

const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|-?\d[\d.eE+-]*|true|false|null/g;
/** An element for each token of a longer text would freeze the page. */
const MOST_COLOURED = 200_000;
/** @type {((text: string) => object) | undefined} */
const raw = Reflect.get(JSON, "rawJSON");

/** Parses, and keeps the digits of integers too large for a double, where the browser can. @param {string} text */
export function parseExactly(text) {
  /** @param {string} _key @param {unknown} value @param {{source?: string}} [context] */
  const keep = (_key, value, context) =>
    raw && context?.source && Number.isInteger(value) && !Number.isSafeInteger(value) ? raw(context.source) : value;
  return JSON.parse(text, keep);
}

/** @param {unknown} value @returns {value is Record<string, unknown>} */
export function isObject(value) {
  // A number that was kept exactly has no prototype.
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** The leaves of an object, under dotted names. @param {Record<string, unknown>} object @returns {[string, unknown][]} */
export function flatten(object, prefix = "") {
  return Object.entries(object).flatMap(([name, value]) =>
    isObject(value) ? flatten(value, `${prefix}${name}.`) : [[prefix + name, value]],
  );
}

/** A value as text, with no quotes around a string. @param {unknown} value */
export function plain(value) {
  return typeof value === "string" ? value : (JSON.stringify(value) ?? "");
}

/** @param {string} text JSON that is already indented */
export function coloured(text) {
  if (text.length > MOST_COLOURED) return h("pre", { class: "code" }, text);
  const pieces = [];
  let end = 0;
  for (const match of text.matchAll(TOKEN)) {
    const [whole, string, colon] = match;
    const token = string ?? whole;
    pieces.push(
      text.slice(end, match.index),
      h("span", { class: colon ? "key" : string ? "string" : "literal" }, token),
    );
    end = match.index + token.length;
  }
  return h("pre", { class: "code" }, pieces, text.slice(end));
}
