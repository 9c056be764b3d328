// Searching an index: a query, a time histogram, fields and documents. The address holds the whole search.

import { optional, path, read } from "../kit/api.js";
import { h, update } from "../kit/dom.js";
import { byName, counted, duration, moment } from "../kit/format.js";
import { parseExactly } from "../kit/json.js";
import { part } from "../kit/part.js";
import { address, button, empty, filterBox, heading, muted, notice } from "../kit/widgets.js";
import { documents } from "./documents.js";
import { fieldList } from "./fields.js";
import { histogram } from "./histogram.js";

/** @import {Visit} from "../kit/part.js" */
/** @import {Hit} from "./documents.js" */
/** @import {Field} from "./fields.js" */
/** @import {Buckets} from "./histogram.js" */
/**
 * @typedef {{took: number, timed_out: boolean, _shards: {total: number, failed: number,
 *   failures?: {reason?: {reason?: string}}[]}, hits: {total: {value: number}, hits: Hit[]},
 *   aggregations?: {time: Buckets}}} Found
 */

const PAGE = 50;
/** The default of `index.max_result_window`. */
const DEEPEST = 10_000;
const RANGES = [
  ["", "All time"],
  ["now-15m", "Last 15 minutes"],
  ["now-1h", "Last hour"],
  ["now-24h", "Last 24 hours"],
  ["now-7d", "Last 7 days"],
  ["now-30d", "Last 30 days"],
];

/** @param {Visit} visit */
export function search({ params, signal }) {
  const asked = (/** @type {string} */ name) => params.get(name) ?? "";
  const [index, text, from, to] = [asked("index") || "*", asked("q"), asked("from"), asked("to")];
  const skipped = Math.max(0, Number.parseInt(asked("skip"), 10) || 0);
  const columns = new Set(params.getAll("column"));
  /** @type {Promise<Field[]> | undefined} */
  let known;
  const fields = () => (known ??= loadFields(index));

  /** @param {Record<string, string>} changes */
  function link(changes) {
    const next = new URLSearchParams(params);
    for (const [name, value] of Object.entries({ skip: "", column: "", ...changes })) {
      if (value) next.set(name, value);
      else next.delete(name);
    }
    for (const column of columns) next.append("column", column);
    return `${address("search")}?${next}`;
  }

  /** @param {Record<string, string>} changes */
  function go(changes) {
    if (link(changes) !== location.hash) return location.assign(link(changes));
    known = undefined;
    for (const each of [results, side]) each.refresh();
  }

  async function scope() {
    const dates = ((await optional(fields())) ?? []).filter(
      ({ type }) => type.startsWith("date") && !type.endsWith("range"),
    );
    const names = dates.map(({ name }) => name);
    const time = [asked("time"), "@timestamp"].find((name) => names.includes(name)) ?? names.at(0);
    update(
      timeField,
      names.map((name) => h("option", { selected: name === time, value: name }, name)),
    );
    timeField.hidden = range.hidden = !time;
    const bounds = { gte: from || undefined, lt: to || undefined, format: "epoch_millis" };
    const must = text ? [{ query_string: { query: text, default_operator: "AND" } }] : [];
    return { time, query: { bool: { must, filter: time && (from || to) ? [{ range: { [time]: bounds } }] : [] } } };
  }

  async function load() {
    const { time, query } = await scope();
    const time_zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const overTime = time && {
      sort: [{ [time]: { order: "desc", unmapped_type: "date", format: "strict_date_optional_time" } }],
      aggs: { time: { auto_date_histogram: { field: time, buckets: 90, time_zone } } },
    };
    const body = { query, from: skipped, size: PAGE, track_total_hits: true, ...overTime };
    /** @type {Found} */
    const found = await read(path`/${index}/_search`, body, parseExactly);
    return { found, time };
  }

  const table = documents(columns);
  /** @param {Awaited<ReturnType<typeof load>>} data @param {() => void} redraw */
  function draw({ found: { took, hits, aggregations, _shards: shards }, time }, redraw) {
    const total = hits.total.value;
    /** @param {string} label @param {number} skip */
    const turn = (label, skip) => button(label, () => go({ skip: String(skip) }), "small");
    const hasMore = skipped + PAGE < Math.min(total, DEEPEST);
    return [
      h("header", {}, h("h2", {}, counted(total, "document")), muted(`in ${duration(took)}`)),
      shards.failed > 0 &&
        notice(
          "warn",
          `${shards.failed} of ${shards.total} shards did not answer.`,
          shards.failures?.[0]?.reason?.reason,
        ),
      aggregations && histogram(aggregations.time, (start, end) => go({ from: String(start), to: String(end) })),
      total === 0 ? empty("Nothing matches.") : table(hits.hits, time, redraw),
      total > PAGE &&
        h(
          "footer",
          { class: "pager" },
          `${skipped + 1}–${skipped + hits.hits.length}`,
          skipped > 0 && turn("Previous", Math.max(0, skipped - PAGE)),
          hasMore && turn("Next", skipped + PAGE),
        ),
    ];
  }

  const target = h("input", { value: index, "aria-label": "Index", list: "targets", spellcheck: "false" });
  const query = filterBox("Query, such as status:500 AND path:checkout", () => {}, text);
  const timeField = h("select", { "aria-label": "Time field", hidden: true, onchange: () => form.requestSubmit() });
  const isPreset = !to && RANGES.some(([value]) => value === from);
  const choices = isPreset ? RANGES : [[from, `${moment(from)} to ${moment(to)}`], ...RANGES];
  const range = h(
    "select",
    { "aria-label": "Time range", hidden: true, onchange: () => form.requestSubmit() },
    choices.map(([value, label]) => h("option", { value, selected: value === from }, label)),
  );
  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    const [name, q] = [target.value.replace(/\s/g, ""), query.value.trim()];
    if (name !== index) columns.clear();
    go({ index: name, q, time: timeField.value, from: range.value, to: range.value === from ? to : "" });
  }
  const submit = h("button", { class: "button primary" }, "Search");
  /** @type {HTMLFormElement} */
  const form = h("form", { class: "query", onsubmit }, target, query, timeField, range, submit, targets());

  const results = part(signal, { title: "Documents", isBare: true, seconds: 0, load, draw });
  results.element.classList.add("card");
  const side = fieldList(signal, {
    index,
    fields,
    columns,
    query: () => scope().then((it) => it.query),
    onColumns: () => {
      history.replaceState(null, "", link({ skip: asked("skip") }));
      results.redraw();
    },
    narrow: (clause) => go({ q: text ? `(${text}) AND ${clause}` : clause }),
  });
  // Each search is a new visit, which would otherwise take the cursor out of the box.
  if (params.has("q")) queueMicrotask(() => query.focus());
  return [heading("Search"), form, h("div", { class: "beside" }, side.element, results.element)];
}

/** @param {string} index @returns {Promise<Field[]>} */
async function loadFields(index) {
  /** @type {{fields: Record<string, Record<string, {type: string, aggregatable: boolean, metadata_field?: boolean}>>}} */
  const { fields } = await read(path`/${index}/_field_caps?fields=*`);
  return Object.entries(fields)
    .map(([name, types]) => ({ name, ...Object.values(types)[0] }))
    .filter(({ type, metadata_field }) => !metadata_field && type !== "object" && type !== "nested")
    .sort((a, b) => byName(a.name, b.name));
}

/** Suggestions for the index box. */
function targets() {
  const list = h("datalist", { id: "targets" });
  /** @type {Promise<Record<string, {name: string}[]>>} */
  const resolved = read("/_resolve/index/*?filter_path=*.name");
  optional(resolved).then((kinds = {}) => {
    update(
      list,
      Object.values(kinds).flatMap((named) => named.map(({ name }) => h("option", { value: name }))),
    );
  });
  return list;
}
