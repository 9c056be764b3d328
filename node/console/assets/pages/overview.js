// Health, what is wrong, live charts and the nodes.

import { optional, read } from "../kit/api.js";
import { lineChart } from "../kit/chart.js";
import { h } from "../kit/dom.js";
import { byName, bytes, capital, count, counted, duration, percent, short, UNKNOWN } from "../kit/format.js";
import { part } from "../kit/part.js";
import { figures, table } from "../kit/table.js";
import { address, badge, heading, meter, muted, notice, tiles, toneOf } from "../kit/widgets.js";
import { diskShare, sample } from "./rates.js";

/** @import {Visit} from "../kit/part.js" */
/** @import {Column} from "../kit/table.js" */
/** @import {Nodes, NodeStats} from "./rates.js" */
/**
 * @typedef {{status: string, number_of_nodes: number, number_of_data_nodes: number, active_shards: number,
 *   active_primary_shards: number, unassigned_shards: number, initializing_shards: number,
 *   relocating_shards: number}} Health
 * @typedef {{indices: {count: number, docs: {count: number}, store: {size_in_bytes: number}}}} Totals
 * @typedef {{cause: string, action: string, affected_resources?: Record<string, (string | {name: string})[]>}} Diagnosis
 * @typedef {{status: string, symptom: string, diagnosis?: Diagnosis[]}} Indicator
 * @typedef {NodeStats & {isMaster: boolean, roles?: string[], attributes?: Record<string, string>,
 *   transport_address?: string}} Member
 */

const SAMPLE_SECONDS = 2;
const HISTORY_MILLIS = 300_000;
/** After a longer pause, as on another page, a line would claim to know what happened in between. */
const GAP_MILLIS = 35_000;
const MOST_NAMED = 6;

/** @type {(Partial<ReturnType<typeof sample>> & {time: number})[]} */
let history = [];
/** @type {Nodes} */
let previous = {};

/** @param {Visit} visit */
export function overview({ signal }) {
  const nodes = table("No node has answered.", NODE_COLUMNS);
  return [
    heading("Overview"),
    part(signal, { title: "Health", isBare: true, load: loadSummary, draw: summary }).element,
    part(signal, { title: "Problems", isBare: true, load: loadProblems, draw: (found) => found.map(problem) }).element,
    part(signal, {
      title: "Load",
      isBare: true,
      seconds: SAMPLE_SECONDS,
      load: loadNodes,
      draw: ({ members, silent }, redraw) => [
        charts(),
        h(
          "section",
          { class: "card", "aria-label": "Nodes" },
          h("header", {}, h("h2", {}, "Nodes")),
          silent > 0 && notice("warn", `${counted(silent, "node")} did not answer.`, "The charts leave that out."),
          nodes(members, redraw),
        ),
      ],
    }).element,
  ];
}

async function loadSummary() {
  /** @type {[Promise<Health>, Promise<Totals>]} */
  const [health, totals] = [read("/_cluster/health?master_timeout=5s"), read("/_cluster/stats?filter_path=indices")];
  const [known, figures] = await Promise.all([health, optional(totals)]);
  return { health: known, totals: figures?.indices };
}

/** @param {Awaited<ReturnType<typeof loadSummary>>} data */
function summary({ health, totals }) {
  const { status, unassigned_shards: unassigned } = health;
  const moving = health.initializing_shards + health.relocating_shards;
  const note = unassigned
    ? h("a", { href: address("shards", { only: "unsettled" }) }, counted(unassigned, "unassigned shard"))
    : moving
      ? h("a", { href: address("activity") }, `${counted(moving, "shard")} on the way`)
      : "Every shard is started";
  return tiles([
    ["Health", h("span", { class: `status ${toneOf(status)}` }, capital(status)), note],
    ["Nodes", count(health.number_of_nodes), `${count(health.number_of_data_nodes)} with data`],
    ["Indices", count(totals?.count)],
    ["Shards", count(health.active_shards), counted(health.active_primary_shards, "primary", "primaries")],
    [
      "Documents",
      short(totals?.docs.count),
      totals && totals.docs.count >= 1000 ? count(totals.docs.count) : undefined,
    ],
    ["Stored", bytes(totals?.store.size_in_bytes), "with replicas"],
  ]);
}

async function loadProblems() {
  /** @type {{indicators: Record<string, Indicator>}} */
  const { indicators } = await read("/_health_report");
  return Object.values(indicators).filter(({ status }) => status !== "green");
}

/** @param {Indicator} indicator */
function problem({ status, symptom, diagnosis = [] }) {
  const causes = diagnosis.map(({ cause, action, affected_resources: affected = {} }) => {
    const names = Object.values(affected).flatMap((list) => list.map((it) => (typeof it === "string" ? it : it.name)));
    const more = names.length > MOST_NAMED && muted(`and ${count(names.length - MOST_NAMED)} more`);
    const named = names.slice(0, MOST_NAMED).map((name) => h("code", {}, name));
    return h("div", {}, h("p", {}, cause, " ", muted(action)), h("p", { class: "names" }, named, more));
  });
  return h("div", { class: `notice ${toneOf(status)}` }, h("strong", {}, symptom), causes);
}

async function loadNodes() {
  /** @type {Promise<{master_node?: string}>} */
  const state = read("/_cluster/state/master_node?local");
  /** @type {Promise<{_nodes?: {failed: number}, nodes: Nodes}>} */
  const stats = read("/_nodes/stats/indices,jvm,process,fs");
  const [{ _nodes, nodes }, elected] = await Promise.all([stats, optional(state)]);
  const [time, last] = [Date.now(), history.at(-1)];
  if (last && time - last.time > GAP_MILLIS) {
    history.push({ time: last.time + 1 });
    previous = {};
  }
  history = [...history.filter((point) => time - point.time < HISTORY_MILLIS), { time, ...sample(previous, nodes) }];
  previous = nodes;
  const members = Object.entries(nodes).map(([id, node]) => ({ ...node, isMaster: id === elected?.master_node }));
  return { members: members.sort((a, b) => byName(a.name, b.name)), silent: _nodes?.failed ?? 0 };
}

function charts() {
  const times = history.map(({ time }) => time);
  /** @param {string} name @param {(point: (typeof history)[number]) => number | undefined} value */
  const line = (name, value) => ({ name, values: history.map(value) });
  /** @param {"cpu" | "disk"} gauge @param {string} most */
  const shares = (gauge, most) => [line(most, (it) => it[gauge]?.most), line("mean", (it) => it[gauge]?.mean)];
  const latencies = [line("a query", (it) => it.queryMillis), line("a write", (it) => it.writeMillis)];
  const memory = [line("resident", (it) => it.resident?.total), line("of the budgets", (it) => it.budget?.total)];
  return h(
    "div",
    { class: "charts" },
    lineChart({ title: "Indexing", times, words: short, series: [line("writes/s, with replicas", (it) => it.writes)] }),
    lineChart({ title: "Search", times, words: short, series: [line("shard queries/s", (it) => it.queries)] }),
    lineChart({ title: "Latency", times, words: duration, series: latencies }),
    lineChart({ title: "CPU", times, words: percent, ceiling: 100, series: shares("cpu", "top node") }),
    lineChart({ title: "Memory", times, words: bytes, base: 1024, series: memory }),
    lineChart({ title: "Disk", times, words: percent, ceiling: 100, series: shares("disk", "fullest") }),
  );
}

/** @param {string} title @param {(node: Member) => number | undefined} share @returns {Column<Member>} */
function gauge(title, share) {
  const tone = (value = 0) => (value >= 90 ? "bad" : value >= 85 ? "warn" : "busy");
  return { title, cell: (node) => meter(share(node), tone(share(node))), order: (node) => share(node) ?? -1 };
}

/** @type {Column<Member>[]} */
const NODE_COLUMNS = [
  {
    title: "Name",
    kind: "name",
    cell: ({ name, roles, isMaster }) => [
      h("b", { title: roles?.join(", ") }, name),
      " ",
      isMaster && badge("master", "busy"),
    ],
    order: ({ name }) => name,
  },
  { title: "Zone", cell: (node) => node.attributes?.zone ?? UNKNOWN, order: (node) => node.attributes?.zone ?? "" },
  { title: "Address", cell: (node) => muted(node.transport_address) },
  gauge("CPU", (node) => node.process?.cpu?.percent),
  gauge("Memory budget", ({ jvm }) => (100 * jvm.mem.heap_used_in_bytes) / jvm.mem.heap_max_in_bytes),
  gauge("Disk", diskShare),
  figures("Free", (node) => node.fs?.total?.available_in_bytes, bytes),
  figures("Up for", (node) => node.jvm.uptime_in_millis, duration),
];
