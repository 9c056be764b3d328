// The fields beside a search: which are columns, and the commonest values of each.

import { path, read } from "../kit/api.js";
import { open } from "../kit/dialog.js";
import { h } from "../kit/dom.js";
import { count } from "../kit/format.js";
import { parseExactly, plain } from "../kit/json.js";
import { part } from "../kit/part.js";
import { pager, table } from "../kit/table.js";
import { button, empty, filterBox, meter } from "../kit/widgets.js";

/**
 * @typedef {{name: string, type: string, aggregatable: boolean}} Field
 * @typedef {{key: unknown, key_as_string?: string, doc_count: number}} Bucket
 * @typedef {object} Search
 * @property {string} index
 * @property {() => Promise<Field[]>} fields
 * @property {() => Promise<object>} query
 * @property {Set<string>} columns
 * @property {() => void} onColumns
 * @property {(clause: string) => void} narrow
 */

/** @param {AbortSignal} signal @param {Search} search */
export function fieldList(signal, search) {
  const filter = filterBox("Filter fields", () => list.redraw());
  const paged = pager(100);
  const list = part(signal, {
    title: "Fields",
    tools: filter,
    seconds: 0,
    load: search.fields,
    draw: (fields, redraw) => {
      const { shown, controls } = paged(
        fields.filter(({ name }) => name.includes(filter.value.trim())),
        redraw,
      );
      if (shown.length === 0) return empty("No fields.");
      return [
        h(
          "ul",
          { class: "fields" },
          shown.map((field) => entry(field, search, redraw)),
        ),
        controls,
      ];
    },
  });
  return list;
}

/** @param {Field} field @param {Search} search @param {() => void} redraw */
function entry({ name, type, aggregatable }, search, redraw) {
  const onclick = () => {
    if (!search.columns.delete(name)) search.columns.add(name);
    search.onColumns();
    redraw();
  };
  const pressed = String(search.columns.has(name));
  const values = { type: "button", "aria-label": `Top values of ${name}`, title: "Top values" };
  return h(
    "li",
    {},
    h("button", { type: "button", "aria-pressed": pressed, title: `Show ${name} as a column`, onclick }, name),
    aggregatable
      ? h("button", { ...values, class: "type", onclick: () => topValues(name, search) }, type)
      : h("span", { class: "type" }, type),
  );
}

/** @param {string} field @param {Search} search */
function topValues(field, { index, query, narrow }) {
  async function load() {
    const body = { size: 0, track_total_hits: true, query: await query(), aggs: { top: { terms: { field } } } };
    /** @type {{hits: {total: {value: number}}, aggregations?: {top: {buckets: Bucket[]}}}} */
    const { hits, aggregations } = await read(path`/${index}/_search`, body, parseExactly);
    return (aggregations?.top.buckets ?? []).map(({ key, key_as_string, doc_count }) => {
      return { value: key_as_string ?? plain(key), documents: doc_count, share: (100 * doc_count) / hits.total.value };
    });
  }
  const clause = (/** @type {string} */ value) =>
    `${field.replace(/[^\p{L}\p{N}_.@]/gu, "\\$&")}:"${value.replace(/["\\]/g, "\\$&")}"`;
  /** @type {import("../kit/table.js").Column<Awaited<ReturnType<typeof load>>[number]>[]} */
  const columns = [
    { title: "Value", kind: "prose", cell: ({ value }) => value },
    { title: "Share", cell: ({ share }) => meter(share) },
    { title: "Documents", kind: "number", cell: ({ documents }) => count(documents) },
    { title: "Actions", kind: "actions", cell: ({ value }) => button("Filter", () => narrow(clause(value)), "small") },
  ];
  const draw = table("No document of this search has a value.", columns);
  open(
    `Top values of ${field}`,
    (signal) => part(signal, { title: "Values", isBare: true, seconds: 0, load, draw }).element,
    "sheet",
  );
}
