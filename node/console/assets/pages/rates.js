// From the nodes' counters to what the overview charts.

/**
 * @typedef {object} NodeStats
 * @property {string} name
 * @property {number} timestamp
 * @property {{indexing: {index_total: number, index_time_in_millis: number},
 *   search: {query_total: number, query_time_in_millis: number}}} indices
 * @property {{uptime_in_millis?: number, mem: {heap_used_in_bytes: number, heap_max_in_bytes: number}}} jvm
 * @property {{cpu?: {percent?: number}, mem?: {resident_in_bytes?: number}}} [process]
 * @property {{total?: {total_in_bytes?: number, available_in_bytes?: number}}} [fs]
 */
/** @typedef {Record<string, NodeStats>} Nodes By id */

/** @param {number[]} values */
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** @param {NodeStats} node */
export function diskShare({ fs }) {
  const { total_in_bytes: total, available_in_bytes: free } = fs?.total ?? {};
  return total && free !== undefined ? 100 * (1 - free / total) : undefined;
}

/**
 * One point of every chart. Counters are compared node by node, so one that leaves or restarts makes no spike.
 * @param {Nodes} before
 * @param {Nodes} now
 */
export function sample(before, now) {
  const pairs = Object.entries(now).flatMap(([id, node]) => {
    const old = before[id];
    return old && node.timestamp > old.timestamp
      ? [{ old, node, seconds: (node.timestamp - old.timestamp) / 1000 }]
      : [];
  });
  /** @param {(node: NodeStats) => number} counter */
  const growth = (counter) => pairs.map(({ old, node }) => Math.max(0, counter(node) - counter(old)));
  /** @param {number[]} grown */
  const rate = (grown) => (pairs.length ? sum(grown.map((amount, at) => amount / pairs[at].seconds)) : undefined);
  /** @param {number[]} millis @param {number[]} done */
  const mean = (millis, done) => (sum(done) ? sum(millis) / sum(done) : undefined);
  /** @param {(node: NodeStats) => number | undefined} gauge */
  const spread = (gauge) => {
    const values = Object.values(now).flatMap((node) => gauge(node) ?? []);
    return values.length
      ? { total: sum(values), most: Math.max(...values), mean: sum(values) / values.length }
      : undefined;
  };

  const writes = growth(({ indices }) => indices.indexing.index_total);
  const queries = growth(({ indices }) => indices.search.query_total);
  return {
    writes: rate(writes),
    queries: rate(queries),
    writeMillis: mean(
      growth(({ indices }) => indices.indexing.index_time_in_millis),
      writes,
    ),
    queryMillis: mean(
      growth(({ indices }) => indices.search.query_time_in_millis),
      queries,
    ),
    resident: spread(({ process }) => process?.mem?.resident_in_bytes),
    budget: spread(({ jvm }) => jvm.mem.heap_used_in_bytes),
    cpu: spread(({ process }) => process?.cpu?.percent),
    disk: spread(diskShare),
  };
}
