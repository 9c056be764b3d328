// The list of indices.

import { optional, read } from "../kit/api.js";
import { byName, bytes, counted, moment, UNKNOWN } from "../kit/format.js";
import { part } from "../kit/part.js";
import { figures, table } from "../kit/table.js";
import { badge, checkbox, filterBox, heading, indexLink, muted, toneOf } from "../kit/widgets.js";

/** @import {Visit} from "../kit/part.js" */
/** @import {Column} from "../kit/table.js" */
/**
 * @typedef {Record<"index" | "health" | "status" | "pri" | "rep", string> &
 *   Record<"docs.count" | "docs.deleted" | "store.size" | "pri.store.size" | "segments.count" | "creation.date",
 *   string | null>} Listed
 * @typedef {{policy?: string, phase?: string, action?: string, step?: string, failed_step?: string, age?: string,
 *   step_info?: {message?: string, reason?: string}}} Lifecycle
 */

export const LISTING =
  "format=json&bytes=b&master_timeout=5s&h=index,health,status,pri,rep,docs.count,docs.deleted,store.size,pri.store.size,segments.count,creation.date";

/** @type {Column<Listed & Lifecycle>[]} */
const COLUMNS = [
  { title: "Name", kind: "name", cell: ({ index }) => indexLink(index), order: ({ index }) => index },
  { title: "Health", cell: healthOf, order: ({ health }) => ["red", "yellow", "green"].indexOf(health) },
  { title: "Phase", cell: phaseOf, order: ({ phase }) => phase ?? "" },
  figures("Shards", (row) => row.pri),
  figures("Replicas", (row) => row.rep),
  figures("Documents", (row) => row["docs.count"]),
  figures("Segments", (row) => row["segments.count"]),
  figures("Size", (row) => row["store.size"], bytes),
  figures("Created", (row) => row["creation.date"], moment),
];

/** @param {Visit} visit */
export function indices({ signal }) {
  const filter = filterBox("Filter indices", () => list.redraw());
  const hidden = checkbox("Hidden indices", () => list.refresh());
  const rows = table("No index matches.", COLUMNS);
  const total = muted();
  const list = part(signal, {
    title: "All indices",
    tools: total,
    load: () => load(hidden.input.checked),
    draw: (all, redraw) => {
      const wanted = all.filter(({ index }) => index.includes(filter.value.trim().toLowerCase()));
      const size = wanted.reduce((sum, row) => sum + Number(row["store.size"]), 0);
      total.textContent = `${counted(wanted.length, "index", "indices")}, ${bytes(size)}`;
      return rows(wanted, redraw);
    },
  });
  return [heading("Indices", hidden.element, filter), list.element];
}

/** @param {boolean} withHidden */
async function load(withHidden) {
  // A data stream's indices are hidden too, but they are what people come to see.
  const names = withHidden ? "*?expand_wildcards=all" : "*,.ds-*?expand_wildcards=open,closed";
  /** @type {Promise<Listed[]>} */
  const listed = read(`/_cat/indices/${names}&${LISTING}`);
  /** @type {Promise<{indices?: Record<string, Lifecycle>}>} */
  const explained = read(
    "/*/_ilm/explain?expand_wildcards=all&only_managed&filter_path=indices.*.phase,indices.*.step",
  );
  const [rows, lifecycles] = await Promise.all([listed, optional(explained)]);
  return rows.map((row) => ({ ...lifecycles?.indices?.[row.index], ...row })).sort((a, b) => byName(a.index, b.index));
}

/** @param {Listed} index */
export function healthOf({ health, status }) {
  return status === "close" ? badge("closed") : badge(health, toneOf(health));
}

/** @param {Lifecycle} lifecycle */
export function phaseOf({ phase, step }) {
  if (!phase) return muted(UNKNOWN);
  return step === "ERROR" ? badge(`${phase}, stuck`, "bad") : badge(phase, "busy");
}
