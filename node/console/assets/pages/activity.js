// What runs now: tasks, recoveries, snapshots and the master's queue.

import { path, read, write } from "../kit/api.js";
import { confirm } from "../kit/dialog.js";
import { h } from "../kit/dom.js";
import { bytes, count, duration, UNKNOWN, words } from "../kit/format.js";
import { part } from "../kit/part.js";
import { figures, table } from "../kit/table.js";
import { badge, button, heading, indexLink, meter, muted } from "../kit/widgets.js";

/** @import {Visit} from "../kit/part.js" */
/** @import {Column} from "../kit/table.js" */
/**
 * @typedef {Partial<Record<"total" | "created" | "updated" | "deleted" | "noops" | "version_conflicts" |
 *   "merged_in_bytes" | "total_in_bytes", number>>} Counts
 * @typedef {{action: string, description?: string, running_time_in_nanos: number, cancellable: boolean,
 *   cancelled?: boolean, parent_task_id?: string, status?: Counts, headers: Record<string, string>}} Listed
 * @typedef {Listed & {key: string, nodeName: string, share?: number}} Task
 * @typedef {{id: number, type: string, stage: string, total_time_in_millis: number, target: {name?: string},
 *   source: {name?: string, snapshot?: string}, index: {size: {total_in_bytes: number, percent: string}}}} Recovery
 * @typedef {{snapshot: string, repository: string, shards_stats: {done: number, total: number},
 *   stats: {time_in_millis: number}}} Upload
 * @typedef {{source: string, time_in_queue_millis: number}} Pending
 */

/** @type {Column<Task>[]} */
const TASK_COLUMNS = [
  {
    title: "Task",
    kind: "prose",
    cell: ({ action, description }) => [h("b", {}, action), h("small", { class: "clamp" }, description)],
    order: ({ action }) => action,
  },
  { title: "Node", cell: ({ nodeName }) => nodeName, order: ({ nodeName }) => nodeName },
  { title: "Client", cell: ({ headers }) => headers["X-Opaque-Id"] ?? muted(UNKNOWN) },
  { title: "Progress", cell: ({ share }) => meter(share) },
  figures("Running for", (task) => task.running_time_in_nanos / 1e6, duration),
  {
    title: "Actions",
    kind: "actions",
    cell: (task) =>
      task.cancelled ? badge("cancelling") : task.cancellable && button("Cancel", () => cancel(task), "small"),
  },
];

/** @type {Column<Recovery & {name: string}>[]} */
const RECOVERY_COLUMNS = [
  { title: "Index", kind: "name", cell: ({ name }) => indexLink(name), order: ({ name }) => name },
  figures("Shard", ({ id }) => id),
  { title: "From", cell: ({ source, type }) => source.snapshot ?? source.name ?? words(type) },
  { title: "To", cell: ({ target }) => target.name },
  { title: "Stage", cell: ({ stage }) => badge(words(stage), "busy") },
  { title: "Progress", cell: ({ index }) => meter(Number.parseFloat(index.size.percent)) },
  figures("Size", ({ index }) => index.size.total_in_bytes, bytes),
  figures("Running for", (row) => row.total_time_in_millis, duration),
];

/** @type {Column<Upload>[]} */
const UPLOAD_COLUMNS = [
  { title: "Snapshot", kind: "name", cell: ({ snapshot }) => snapshot },
  { title: "Repository", cell: ({ repository }) => repository },
  { title: "Progress", cell: ({ shards_stats: { done, total } }) => meter((100 * done) / total) },
  { title: "Shards", kind: "number", cell: ({ shards_stats: { done, total } }) => `${count(done)} of ${count(total)}` },
  figures("Running for", ({ stats }) => stats.time_in_millis, duration),
];

/** @type {Column<Pending>[]} */
const PENDING_COLUMNS = [
  { title: "Change", kind: "prose", cell: ({ source }) => source },
  figures("Waiting for", (row) => row.time_in_queue_millis, duration),
];

/** @param {Visit} visit */
export function activity({ signal }) {
  /** @template Row @param {string} title @param {() => Promise<Row[]>} load @param {string} nothing @param {Column<Row>[]} columns */
  const list = (title, load, nothing, columns) =>
    part(signal, { title, seconds: 2, load, draw: table(nothing, columns, 20) }).element;
  const uploads = () => read("/_snapshot/_status?master_timeout=5s").then((reply) => reply.snapshots);
  const pending = () => read("/_cluster/pending_tasks?master_timeout=5s").then((reply) => reply.tasks);
  return [
    heading("Activity"),
    list("Tasks", loadTasks, "No task is running.", TASK_COLUMNS),
    list("Recoveries", loadRecoveries, "No shard is being copied or restored.", RECOVERY_COLUMNS),
    list("Running snapshots", uploads, "No snapshot is running.", UPLOAD_COLUMNS),
    list("The master's queue", pending, "No change is waiting.", PENDING_COLUMNS),
  ];
}

async function loadTasks() {
  /** @type {{nodes: Record<string, {name: string, tasks: Record<string, Listed>}>}} */
  const { nodes } = await read("/_tasks?detailed");
  const all = Object.values(nodes).flatMap(({ name, tasks }) =>
    Object.entries(tasks).map(([key, task]) => ({ ...task, key, nodeName: name })),
  );
  const keys = new Set(all.map(({ key }) => key));
  return all
    .filter(
      ({ action, parent_task_id: parent }) => !action.startsWith("cluster:monitor/tasks") && !keys.has(parent ?? ""),
    )
    .map((task) => {
      const children = all.filter(({ parent_task_id: parent }) => parent === task.key);
      return { ...task, share: shareDone(task.status) ?? shareMerged(children) };
    })
    .sort((a, b) => b.running_time_in_nanos - a.running_time_in_nanos);
}

async function loadRecoveries() {
  /** @type {Record<string, {shards: Recovery[]}>} */
  const reply = await read("/_recovery?active_only");
  return Object.entries(reply).flatMap(([name, { shards }]) => shards.map((shard) => ({ ...shard, name })));
}

/** @param {Counts} counts */
function shareDone({ total, created = 0, updated = 0, deleted = 0, noops = 0, version_conflicts: conflicts = 0 } = {}) {
  return total ? (100 * (created + updated + deleted + noops + conflicts)) / total : undefined;
}

/** A force merge has a child task for each copy that it is working on. @param {Listed[]} children */
function shareMerged(children) {
  const sum = (/** @type {keyof Counts} */ name) =>
    children.reduce((all, { status }) => all + (status?.[name] ?? 0), 0);
  return sum("total_in_bytes") ? (100 * sum("merged_in_bytes")) / sum("total_in_bytes") : undefined;
}

/** @param {Task} task */
function cancel({ key, action, nodeName }) {
  confirm({
    title: "Cancel this task",
    text: `${action} on ${nodeName} stops. What it has already written stays.`,
    verb: "Stop the task",
    isDestructive: true,
    act: () => write("POST", path`/_tasks/${key}/_cancel`).then(() => "The task is cancelled."),
  });
}
