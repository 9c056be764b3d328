// The hits of a search, each of which opens to its whole source.

import { h } from "../kit/dom.js";
import { moment } from "../kit/format.js";
import { coloured, flatten, plain } from "../kit/json.js";
import { muted } from "../kit/widgets.js";

/** @typedef {{_index: string, _id: string, _source?: Record<string, unknown>, sort?: unknown[]}} Hit */

const MOST_FIELDS = 30;
const MOST_CHARACTERS = 400;

/** @param {Set<string>} columns The fields to show, or none for a summary */
export function documents(columns) {
  /** @type {Set<Hit>} */
  const opened = new Set();
  /** @param {Hit[]} hits @param {string | undefined} time @param {() => void} redraw */
  return (hits, time, redraw) => {
    const titles = [time ?? "_id", ...(columns.size ? columns : ["Document"])];
    const rows = hits.map((hit) => {
      const [source, isOpen] = [hit._source ?? {}, opened.has(hit)];
      const onclick = () => {
        if (!opened.delete(hit)) opened.add(hit);
        redraw();
      };
      // A document without the field sorts at the end of a long's range, which is no date.
      const when = hit.sort?.[0];
      const label = time ? moment(Date.parse(String(when))) : hit._id;
      const toggle = h("button", { type: "button", class: "twist", "aria-expanded": String(isOpen), onclick }, label);
      const whole = isOpen && [muted(`${hit._index} / ${hit._id}`), coloured(JSON.stringify(source, null, 2))];
      return h(
        "tbody",
        {},
        h("tr", {}, h("td", { class: "when" }, toggle), cells(flatten(source), columns, time)),
        whole && h("tr", { class: "whole" }, h("td", { colspan: titles.length }, whole)),
      );
    });
    const head = h(
      "thead",
      {},
      h(
        "tr",
        {},
        titles.map((title) => h("th", { scope: "col" }, title)),
      ),
    );
    return h("div", { class: "scroll" }, h("table", { class: "documents" }, head, rows));
  };
}

/** @param {[string, unknown][]} leaves @param {Set<string>} columns @param {string | undefined} time */
function cells(leaves, columns, time) {
  const text = (/** @type {unknown} */ value) => plain(value).slice(0, MOST_CHARACTERS);
  const cell = (/** @type {import("../kit/dom.js").Child} */ content) =>
    h("td", { class: "prose" }, h("div", { class: "clamp" }, content));
  if (columns.size === 0) {
    const shown = leaves.filter(([name]) => name !== time).slice(0, MOST_FIELDS);
    return [
      cell(
        shown.map(([name, value]) => [
          h("span", { class: "label" }, name),
          h("span", { class: "value" }, text(value)),
          " ",
        ]),
      ),
    ];
  }
  const values = new Map(leaves);
  // A multi-field, such as `title.keyword`, has its parent's value.
  return [...columns].map((name) => cell(text(values.get(name) ?? values.get(name.replace(/\.[^.]*$/, "")))));
}
