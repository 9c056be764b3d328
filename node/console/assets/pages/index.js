// One index: its figures, lifecycle, fields, segments and settings.

import { Failure, path, read } from "../kit/api.js";
import { h } from "../kit/dom.js";
import { bytes, count, counted, duration, words } from "../kit/format.js";
import { plain } from "../kit/json.js";
import { part } from "../kit/part.js";
import { figures, table } from "../kit/table.js";
import { address, button, empty, facts, filterBox, heading, meter, muted, notice, tiles } from "../kit/widgets.js";
import { cancelReshard, forceMerge, remove, reshard } from "./index-actions.js";
import { healthOf, LISTING, phaseOf } from "./indices.js";

/** @import {Visit} from "../kit/part.js" */
/** @import {Column} from "../kit/table.js" */
/** @import {Lifecycle, Listed} from "./indices.js" */
/**
 * @typedef {{type?: string, properties?: Record<string, Field>, fields?: Record<string, Field>}} Field
 * @typedef {{name: string, type: string, options: string}} FieldRow
 * @typedef {Record<"shard" | "prirep" | "segment" | "docs.count" | "docs.deleted" | "size", string>} Segment
 * @typedef {{stage: string, percent?: number, number_of_shards?: number, total_time_in_millis: number,
 *   obstacle?: string, error?: {reason: string}}} Reshard
 */

/** @type {Column<FieldRow>[]} */
const FIELD_COLUMNS = [
  { title: "Field", kind: "name", cell: ({ name }) => name, order: ({ name }) => name },
  { title: "Type", cell: ({ type }) => h("code", {}, type), order: ({ type }) => type },
  { title: "Options", kind: "prose", cell: ({ options }) => muted(options) },
];

/** @type {Column<Segment>[]} */
const SEGMENT_COLUMNS = [
  {
    title: "Shard",
    cell: (row) => [row.shard, muted(row.prirep === "p" ? " primary" : " replica")],
    order: (row) => row.shard,
  },
  { title: "Segment", cell: (row) => h("code", {}, row.segment) },
  figures("Documents", (row) => row["docs.count"]),
  figures("Deleted", (row) => row["docs.deleted"]),
  figures("Size", (row) => row.size, bytes),
];

/** @param {Visit} visit */
export function index({ params, signal }) {
  const name = params.get("name") ?? "";
  // A link could otherwise put several indices behind one Delete button.
  if (/[*,]|^[_<]/.test(name)) return [heading(name), empty("That is a pattern, not the name of one index.")];
  const filter = filterBox("Filter fields", () => mapping.redraw());
  const fields = table("No field matches.", FIELD_COLUMNS, 15);
  const mapping = part(signal, {
    title: "Mapping",
    tools: filter,
    seconds: 30,
    load: () => loadFields(name),
    draw: (rows, redraw) =>
      fields(
        rows.filter((row) => row.name.includes(filter.value.trim())),
        redraw,
      ),
  });
  const segments = part(signal, {
    title: "Segments",
    load: () =>
      read(path`/_cat/segments/${name}?format=json&bytes=b&h=shard,prirep,segment,docs.count,docs.deleted,size`),
    draw: table("It has no segments yet.", SEGMENT_COLUMNS, 15),
  });
  const pair = (/** @type {HTMLElement[]} */ ...parts) => h("div", { class: "pair" }, parts);
  return [
    heading(
      name,
      h("a", { class: "button", href: address("search", { index: name }) }, "Search"),
      h("a", { class: "button", href: address("shards", { index: name }) }, "Shards"),
      button("Force merge", () => forceMerge(name)),
      button("Reshard", () => reshard(name)),
      button("Delete", () => remove(name), "danger"),
    ),
    part(signal, { title: "Figures", isBare: true, load: () => loadFigures(name), draw: summary }).element,
    part(signal, { title: "Reshard", isBare: true, load: () => loadReshard(name), draw: (it) => progress(name, it) })
      .element,
    pair(mapping.element, segments.element),
    pair(
      part(signal, { title: "Lifecycle", load: () => loadLifecycle(name), draw: lifecycle }).element,
      part(signal, { title: "Settings", seconds: 30, load: () => loadSettings(name), draw: facts }).element,
    ),
  ];
}

/** @param {string} name */
async function loadFigures(name) {
  /** @type {Listed[]} */
  const rows = await read(`${path`/_cat/indices/${name}`}?${LISTING}`);
  const found = rows.find((row) => row.index === name);
  if (!found) throw new Failure(404, `[${name}] is an alias or a data stream, not an index.`);
  return found;
}

/** @param {Listed} row */
function summary(row) {
  return tiles([
    ["Health", healthOf(row)],
    ["Documents", count(row["docs.count"]), `${count(row["docs.deleted"])} deleted`],
    ["Size", bytes(row["store.size"]), `${bytes(row["pri.store.size"])} in primaries`],
    ["Shards", count(row.pri), `${counted(Number(row.rep), "replica")} of each`],
    ["Segments", count(row["segments.count"]), "in all copies"],
  ]);
}

/** @param {string} name @returns {Promise<Reshard | undefined>} */
async function loadReshard(name) {
  try {
    return await read(path`/${name}/_reshard?master_timeout=5s`);
  } catch (error) {
    // It has had none, or this login has no business with them.
    if (error instanceof Failure && [403, 404].includes(error.status)) return undefined;
    throw error;
  }
}

/** @param {string} name @param {Reshard | undefined} status */
function progress(name, status) {
  if (!status || status.stage === "done" || status.stage === "cancelled") return undefined;
  if (status.stage === "failed") return notice("bad", "The last reshard failed.", status.error?.reason);
  return notice("busy", `Resharding to ${counted(status.number_of_shards ?? 0, "shard")}:`, [
    `${words(status.stage)}, for ${duration(status.total_time_in_millis)}. ${status.obstacle ?? ""} `,
    meter(status.percent),
    " ",
    button("Cancel reshard", () => cancelReshard(name), "small"),
  ]);
}

/** @param {string} name */
async function loadFields(name) {
  /** @type {Record<string, {mappings: Field & {runtime?: Record<string, Field>}}>} */
  const reply = await read(path`/${name}/_mapping`);
  const { properties, runtime } = reply[name]?.mappings ?? {};
  return [...fieldRows(properties), ...fieldRows(runtime).map((row) => ({ ...row, type: `runtime ${row.type}` }))];
}

/** @param {Record<string, Field>} fields @returns {FieldRow[]} */
function fieldRows(fields = {}, prefix = "") {
  return Object.entries(fields).flatMap(([name, { type = "object", properties, fields: inner, ...rest }]) => {
    const options = Object.entries(rest).map(([option, value]) => `${option}: ${plain(value)}`);
    const own = { name: prefix + name, type, options: options.join(", ") };
    return [own, ...fieldRows({ ...properties, ...inner }, `${own.name}.`)];
  });
}

/** @param {string} name */
async function loadLifecycle(name) {
  /** @type {{indices: Record<string, Lifecycle | undefined>}} */
  const { indices } = await read(path`/${name}/_ilm/explain?master_timeout=5s`);
  return indices[name] ?? {};
}

/** @param {Lifecycle} state */
function lifecycle(state) {
  if (!state.policy) return empty("No lifecycle policy manages this index.");
  return facts([
    ["Policy", state.policy],
    ["Phase", phaseOf(state)],
    ["Action", state.action],
    ["Step", state.failed_step ?? state.step],
    ["Age", state.age],
    ["Note", state.step_info?.message ?? state.step_info?.reason],
  ]);
}

/** @param {string} name @returns {Promise<[string, string][]>} */
async function loadSettings(name) {
  /** @type {Record<string, {settings: Record<string, unknown>}>} */
  const reply = await read(path`/${name}/_settings?flat_settings`);
  return Object.entries(reply[name]?.settings ?? {}).map(([key, value]) => [key.replace(/^index\./, ""), plain(value)]);
}
