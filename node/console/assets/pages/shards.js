// The map: a row for each index, a column for each node, and a square for each copy of a shard.

import { read } from "../kit/api.js";
import { h } from "../kit/dom.js";
import { byName, counted, words } from "../kit/format.js";
import { part } from "../kit/part.js";
import { pager } from "../kit/table.js";
import { checkbox, empty, filterBox, heading, indexLink } from "../kit/widgets.js";
import { showShard } from "./shard.js";

/** @import {Visit} from "../kit/part.js" */
/**
 * @typedef {{index: string, shard: number, primary: boolean, state: string, node: string | null,
 *   relocating_node: string | null}} Copy
 * @typedef {{name: string, roles: string[], attributes: Record<string, string>}} Member
 * @typedef {{master_node: string, nodes: Record<string, Member>,
 *   routing_table: {indices: Record<string, {shards: Record<string, Copy[]>}>}}} State
 * @typedef {{id: string | null, name: string, zone: string, isMaster: boolean, copies: number}} Place
 * @typedef {{name: string, byNode: Map<string | null, Copy[]>, trouble: number}} Row
 */

const ROWS = 40;
const MOVING = 1;
/** A row with more copies than this has small squares with no numbers. */
const MOST_NUMBERED = 120;

/** @param {Visit} visit */
export function shards({ params, signal }) {
  const filter = filterBox("Filter indices", () => map.redraw(), params.get("index") ?? "");
  const unsettled = checkbox("Only unassigned or moving", () => map.redraw());
  unsettled.input.checked = params.get("only") === "unsettled";
  const paged = pager(ROWS);
  const map = part(signal, {
    title: "Shard map",
    tools: legend(),
    load,
    isUnderWay: ({ rows }) => rows.some(({ trouble }) => trouble === MOVING),
    draw: ({ places, rows }, redraw) => {
      const wanted = rows.filter(
        ({ name, trouble }) =>
          name.includes(filter.value.trim().toLowerCase()) && (trouble || !unsettled.input.checked),
      );
      if (wanted.length === 0) return empty(rows.length ? "No index matches." : "There are no indices yet.");
      const { shown, controls } = paged(wanted, redraw);
      return [h("div", { class: "scroll" }, grid(places, shown)), controls];
    },
  });
  return [heading("Shards", unsettled.element, filter), map.element];
}

async function load() {
  /** @type {State} */
  const state = await read("/_cluster/state/master_node,nodes,routing_table?master_timeout=5s");
  /** @type {Map<string | null, number>} */
  const held = new Map();
  const rows = Object.entries(state.routing_table.indices).map(([name, { shards }]) => {
    /** @type {Row} */
    const row = { name, byNode: new Map(), trouble: 0 };
    for (const copy of Object.values(shards).flat()) {
      if (!row.byNode.get(copy.node)?.push(copy)) row.byNode.set(copy.node, [copy]);
      held.set(copy.node, (held.get(copy.node) ?? 0) + 1);
      row.trouble = Math.max(row.trouble, troubleOf(copy));
    }
    return row;
  });
  /** @type {Place[]} */
  const places = Object.entries(state.nodes)
    .filter(([id, { roles }]) => held.has(id) || roles.some((role) => role.startsWith("data")))
    .map(([id, { name, attributes }]) => {
      return { id, name, zone: attributes.zone ?? "", isMaster: id === state.master_node, copies: held.get(id) ?? 0 };
    })
    .sort((a, b) => byName(a.zone, b.zone) || byName(a.name, b.name));
  const unassigned = held.get(null);
  if (unassigned) places.unshift({ id: null, name: "Unassigned", zone: "", isMaster: false, copies: unassigned });
  return { places, rows: rows.sort((a, b) => b.trouble - a.trouble || byName(a.name, b.name)) };
}

/** The worse, the higher on the map. @param {Copy} copy */
function troubleOf({ state, primary }) {
  if (state === "UNASSIGNED") return primary ? 3 : 2;
  return state === "STARTED" ? 0 : MOVING;
}

/** @param {Place[]} places @param {Row[]} rows */
function grid(places, rows) {
  const zones = places.flatMap(({ zone }, at) => {
    if (at > 0 && places[at - 1].zone === zone) return [];
    const colspan = places.filter((place) => place.zone === zone).length;
    return [h("th", { colspan, scope: "colgroup" }, zone && ["Zone ", h("b", {}, zone)])];
  });
  const names = places.map(({ name, isMaster, copies }) =>
    h("th", { scope: "col" }, h("b", {}, name), h("small", {}, counted(copies, "shard"), isMaster && " · master")),
  );
  const lines = rows.map(({ name, byNode }) => {
    const isDense = [...byNode.values()].flat().length > MOST_NUMBERED;
    const cells = places.map((place) => {
      const squares = byNode.get(place.id)?.map((copy) => square(copy, place, isDense));
      return h("td", {}, h("div", { class: isDense ? "copies dense" : "copies" }, squares));
    });
    const line = h("tr", {}, h("th", { scope: "row" }, indexLink(name)), cells);
    // Tab stops once in each row, and the arrow keys do the rest.
    line.querySelector("button")?.setAttribute("tabindex", "0");
    return line;
  });
  const hasZones = places.some(({ zone }) => zone);
  const head = h("thead", {}, hasZones && h("tr", { class: "zones" }, h("td"), zones), h("tr", {}, h("td"), names));
  return h("table", { class: "map", onkeydown: step }, head, h("tbody", {}, lines));
}

/** @param {Copy} copy @param {Place} place @param {boolean} isDense */
function square(copy, place, isDense) {
  const [kind, state] = [copy.primary ? "primary" : "replica", words(copy.state)];
  const title = `${copy.index} shard ${copy.shard}, ${kind}, ${state}${place.id ? ` on ${place.name}` : ""}`;
  const attributes = { type: "button", class: `copy ${kind} ${state}`, title, "aria-label": title, tabindex: -1 };
  return h("button", { ...attributes, onclick: () => showShard(copy) }, !isDense && copy.shard);
}

/** @param {KeyboardEvent} event */
function step(event) {
  const from = event.target;
  if (!(from instanceof HTMLButtonElement) || !event.key.startsWith("Arrow")) return;
  event.preventDefault();
  const [cell, row] = [from.closest("td"), from.closest("tr")];
  if (event.key === "ArrowLeft" || event.key === "ArrowRight") {
    const squares = [...(row?.querySelectorAll("button") ?? [])];
    squares[squares.indexOf(from) + (event.key === "ArrowLeft" ? -1 : 1)]?.focus();
  } else {
    const next = event.key === "ArrowUp" ? row?.previousElementSibling : row?.nextElementSibling;
    (next?.children[cell?.cellIndex ?? 0].querySelector("button") ?? next?.querySelector("button"))?.focus();
  }
}

function legend() {
  const kinds = [
    ["primary started", "Primary"],
    ["replica started", "Replica"],
    ["replica initializing", "Recovering or moving"],
    ["replica unassigned", "Unassigned replica"],
    ["primary unassigned", "Unassigned primary"],
  ];
  return kinds.map(([kind, label]) => h("span", { class: "key" }, h("span", { class: `copy ${kind}` }), label));
}
