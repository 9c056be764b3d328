// Snapshots by repository, and the policies that take them or age indices.

import { path, read } from "../kit/api.js";
import { h } from "../kit/dom.js";
import { count, duration, moment, words } from "../kit/format.js";
import { part } from "../kit/part.js";
import { figures, table } from "../kit/table.js";
import { badge, button, empty, heading, muted, toneOf } from "../kit/widgets.js";
import { removeSnapshot, restore, runPolicy, takeSnapshot, verifyPolicy } from "./snapshot-actions.js";

/** @import {Visit} from "../kit/part.js" */
/** @import {Column} from "../kit/table.js" */
/**
 * @typedef {{snapshot: string, repository: string, state: string, indices: string[], start_time_in_millis: number,
 *   duration_in_millis: number, shards: {total: number, successful: number}}} Snapshot
 * @typedef {{time: number, details?: string}} Run
 * @typedef {{id: string, policy: {schedule: string, repository: string}, next_execution_millis?: number, in_progress?: object,
 *   last_success?: Run, last_failure?: Run, last_verified?: Run, last_verify_failure?: Run}} Policy
 * @typedef {{id: string, policy: {phases: Record<string, {min_age?: string}>},
 *   in_use_by?: {indices: string[]}}} Ageing
 */

const PHASES = ["hot", "warm", "cold", "frozen", "delete"];

/** @type {Column<Snapshot>[]} */
const SNAPSHOT_COLUMNS = [
  { title: "Snapshot", kind: "name", cell: (row) => h("b", {}, row.snapshot), order: (row) => row.snapshot },
  { title: "State", cell: ({ state }) => badge(words(state), toneOf(state)), order: ({ state }) => state },
  figures("Started", (row) => row.start_time_in_millis, moment),
  figures("Took", (row) => row.duration_in_millis, duration),
  figures("Indices", (row) => row.indices.length),
  { title: "Shards", kind: "number", cell: ({ shards }) => `${count(shards.successful)} of ${count(shards.total)}` },
  {
    title: "Actions",
    kind: "actions",
    cell: (row) => [
      row.state !== "IN_PROGRESS" && button("Restore", () => restore(row), "small"),
      button("Delete", () => removeSnapshot(row), "small"),
    ],
  },
];

/** @type {Column<Policy>[]} */
const POLICY_COLUMNS = [
  { title: "Policy", kind: "name", cell: ({ id }) => h("b", {}, id), order: ({ id }) => id },
  { title: "Repository", cell: ({ policy }) => policy.repository },
  { title: "Schedule", cell: ({ policy }) => h("code", {}, policy.schedule) },
  { title: "Last snapshot", kind: "prose", cell: (row) => outcome(row.last_success, row.last_failure) },
  { title: "Last drill", kind: "prose", cell: (row) => outcome(row.last_verified, row.last_verify_failure) },
  figures("Next", (row) => row.next_execution_millis, moment),
  {
    title: "Actions",
    kind: "actions",
    cell: ({ id }) => [
      button("Run now", () => runPolicy(id), "small"),
      button("Drill", () => verifyPolicy(id), "small"),
    ],
  },
];

/** @type {Column<Ageing>[]} */
const AGEING_COLUMNS = [
  { title: "Policy", kind: "name", cell: ({ id }) => h("b", {}, id), order: ({ id }) => id },
  ...PHASES.map((phase) => ({
    title: `${phase[0].toUpperCase()}${phase.slice(1)}`,
    cell: (/** @type {Ageing} */ { policy: { phases } }) => {
      const age = phases[phase]?.min_age ?? "0ms";
      return phases[phase] ? (age.startsWith("0") ? "at once" : `after ${age}`) : muted("–");
    },
  })),
  figures("Indices", (row) => row.in_use_by?.indices.length),
];

/** @param {Visit} visit */
export function snapshots({ signal }) {
  const cards = h("div", { class: "stack" });
  let [known, life] = ["", new AbortController()];
  signal.addEventListener("abort", () => life.abort());
  /** Each repository is a part of its own, since one may be out of reach. @param {{id: string, type: string}[]} found */
  function draw(found) {
    if (JSON.stringify(found) !== known) {
      life.abort();
      [known, life] = [JSON.stringify(found), new AbortController()];
      if (!signal.aborted) cards.replaceChildren(...found.map(({ id, type }) => repository(life.signal, id, type)));
    }
    const hint = h("code", {}, "PUT /_snapshot/NAME");
    return (
      found.length === 0 && h("div", { class: "card" }, empty("There is no repository. Register one with ", hint, "."))
    );
  }
  const load = () => listed("/_snapshot").then((all) => all.map(({ id, type }) => ({ id, type })));
  return [
    heading("Snapshots"),
    part(signal, { title: "Repositories", isBare: true, seconds: 30, load, draw }).element,
    cards,
    part(signal, {
      title: "Snapshot policies",
      load: () => listed("/_slm/policy"),
      isUnderWay: (all) => all.some((policy) => policy.in_progress),
      draw: table("No policy takes snapshots.", POLICY_COLUMNS),
    }).element,
    part(signal, {
      title: "Lifecycle policies",
      seconds: 30,
      load: () => listed("/_ilm/policy"),
      draw: table("There is no lifecycle policy.", AGEING_COLUMNS),
    }).element,
  ];
}

/** The entries of a reply that has them by name. @param {string} route */
async function listed(route) {
  const reply = await read(`${route}?master_timeout=5s`);
  return Object.entries(reply).map(([id, entry]) => ({ ...entry, id }));
}

/** @param {AbortSignal} signal @param {string} name @param {string} type */
function repository(signal, name, type) {
  async function load() {
    /** @type {{snapshots: Snapshot[]}} */
    const { snapshots } = await read(path`/_snapshot/${name}/_all?sort=start_time&order=desc`);
    return snapshots;
  }
  const tools = [badge(type), button("Take a snapshot", () => takeSnapshot(name), "small")];
  const draw = table("It holds no snapshot yet.", SNAPSHOT_COLUMNS, 10);
  const isUnderWay = (/** @type {Snapshot[]} */ all) => all.some(({ state }) => state === "IN_PROGRESS");
  return part(signal, { title: `Repository ${name}`, tools, seconds: 10, isUnderWay, load, draw }).element;
}

/** @param {Run | undefined} success @param {Run | undefined} failure */
function outcome(success, failure) {
  if (failure && failure.time > (success?.time ?? 0)) return [badge("failed", "bad"), " ", muted(failure.details)];
  return success ? badge(moment(success.time), "good") : muted("never");
}
