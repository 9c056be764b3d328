// One copy of a shard: why it is where it is, and where it may go.

import { optional, path, read, write } from "../kit/api.js";
import { confirm, open } from "../kit/dialog.js";
import { h } from "../kit/dom.js";
import { bytes, capital, count, duration, moment, words } from "../kit/format.js";
import { part } from "../kit/part.js";
import { badge, button, facts, indexLink, notice, toneOf } from "../kit/widgets.js";

/** @import {Copy} from "./shards.js" */
/**
 * @typedef {{decider: string, decision: string, explanation: string}} Verdict
 * @typedef {{node_id: string, node_name: string, node_decision: string, deciders?: Verdict[]}} Candidate
 * @typedef {object} Explanation
 * @property {string} current_state
 * @property {{name: string}} [current_node]
 * @property {{reason: string, at: string, details?: string, failed_allocation_attempts?: number}} [unassigned_info]
 * @property {number} [remaining_delay_in_millis]
 * @property {string} [allocate_explanation]
 * @property {string} [move_explanation]
 * @property {string} [rebalance_explanation]
 * @property {string} [explanation]
 * @property {Verdict[]} [can_remain_decisions]
 * @property {Candidate[]} [node_allocation_decisions]
 */

/** @param {Copy} copy */
export function showShard(copy) {
  const { index, shard, primary, node } = copy;
  async function load() {
    const subject = { index, shard, primary, current_node: node ?? undefined };
    /** @type {Promise<Explanation>} */
    const explained = read("/_cluster/allocation/explain?master_timeout=5s", subject);
    /** @type {Promise<{shard: string, id: string | null, docs: string | null, store: string | null}[]>} */
    const listed = read(path`/_cat/shards/${index}?format=json&bytes=b&h=shard,id,docs,store`);
    const [explanation, sizes] = await Promise.all([explained, optional(listed)]);
    return { explanation, size: sizes?.find((row) => node && row.id === node && Number(row.shard) === shard) };
  }
  /** @param {AbortSignal} signal @param {() => void} close */
  const content = (signal, close) =>
    part(signal, {
      title: "Explanation",
      isBare: true,
      load,
      draw: ({ explanation, size }) => [
        describe(copy, explanation, size),
        h("h3", {}, node ? "Other nodes" : "Nodes"),
        explanation.node_allocation_decisions?.map((candidate) => option(copy, explanation, candidate, close)),
      ],
    }).element;
  open(`${primary ? "Primary" : "Replica"} of shard ${shard}`, content, "sheet");
}

/** @param {Copy} copy @param {Explanation} explained @param {{docs: string | null, store: string | null}} [size] */
function describe(copy, explained, size) {
  const { current_state: state, unassigned_info: vacancy, remaining_delay_in_millis: delay } = explained;
  const why =
    explained.allocate_explanation ??
    explained.move_explanation ??
    explained.explanation ??
    explained.rebalance_explanation;
  const retry = () =>
    confirm({
      title: "Retry failed shards",
      text: "Every shard that has failed to start is tried again now.",
      verb: "Retry",
      act: () =>
        write("POST", "/_cluster/reroute?retry_failed&metric=none").then(() => "The shards are being retried."),
    });
  const attempts = vacancy?.failed_allocation_attempts;
  return [
    facts([
      ["Index", indexLink(copy.index)],
      ["State", badge(state, toneOf(state.toUpperCase()))],
      ["Node", explained.current_node?.name],
      ["Documents", size && count(size.docs)],
      ["Size", size && bytes(size.store)],
      ["Cause", vacancy && words(vacancy.reason)],
      ["Since", vacancy && moment(Date.parse(vacancy.at))],
      ["Details", vacancy?.details],
      ["Waits for", delay && duration(delay)],
      ["Failed tries", attempts && [count(attempts), " ", button("Retry", retry, "small")]],
    ]),
    why && notice(vacancy ? (copy.primary ? "bad" : "warn") : "plain", "", `${capital(why)}.`),
    objections(explained.can_remain_decisions),
  ];
}

/** @param {Copy} copy @param {Explanation} explained @param {Candidate} candidate @param {() => void} close */
function option({ index, shard, node }, explained, { node_id: to, node_name: name, node_decision, deciders }, close) {
  const isRefused = node_decision === "no";
  const move = () =>
    confirm({
      title: `Move shard ${shard} of ${index}`,
      text: `It is copied from ${explained.current_node?.name} to ${name}, and serves meanwhile. Balancing may later move it again.`,
      verb: "Move",
      act: async () => {
        const commands = [{ move: { index, shard, from_node: node, to_node: to } }];
        await write("POST", "/_cluster/reroute?metric=none", { commands });
        close();
        return `The shard is moving to ${name}.`;
      },
    });
  const mayMove = explained.current_state === "started" && !isRefused;
  const verdict = mayMove ? button("Move here", move, "small") : badge(isRefused ? "may not hold it" : "may hold it");
  return h("div", { class: "candidate" }, h("header", {}, h("b", {}, name), verdict), objections(deciders));
}

/** @param {Verdict[]} verdicts */
function objections(verdicts = []) {
  return verdicts.map(({ decider, explanation }) =>
    h("p", { class: "muted" }, h("code", {}, decider), " ", explanation),
  );
}
