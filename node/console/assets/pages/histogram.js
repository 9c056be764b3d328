// Documents over time, as bars that narrow the search.

import { h } from "../kit/dom.js";
import { counted, moment } from "../kit/format.js";

/** @typedef {{interval: string, buckets: {key: number, doc_count: number}[]}} Buckets */

/** @type {Record<string, number>} The longest that each unit can be. */
const SECONDS = { s: 1, m: 60, h: 3600, d: 86_400, M: 31 * 86_400, y: 366 * 86_400 };

/** @param {Buckets} aggregation @param {(start: number, end: number) => void} narrow */
export function histogram({ interval, buckets }, narrow) {
  if (buckets.length === 0) return undefined;
  const most = Math.max(1, ...buckets.map((bucket) => bucket.doc_count));
  const last = buckets[buckets.length - 1].key + Number.parseInt(interval, 10) * SECONDS[interval.slice(-1)] * 1000;
  const bars = buckets.map(({ key, doc_count: documents }, at) => {
    const tip = `${moment(key)}\n${counted(documents, "document")}`;
    const onclick = () => narrow(key, buckets[at + 1]?.key ?? last);
    const bar = h("span", { style: `height: ${documents && Math.max(1.5, (100 * documents) / most)}%` });
    return h("button", { type: "button", "data-tip": tip, "aria-label": tip, tabindex: at ? -1 : 0, onclick }, bar);
  });
  const axis = [moment(buckets[0].key), `${interval} a bar`, moment(last)].map((label) => h("span", {}, label));
  return h(
    "figure",
    { class: "histogram", "aria-label": "Documents over time" },
    h("div", { class: "bars", onkeydown: step }, bars),
    h("div", { class: "axis" }, axis),
  );
}

/** @param {KeyboardEvent} event */
function step({ key, target }) {
  if (!(target instanceof Element)) return;
  const next = key === "ArrowLeft" ? target.previousSibling : key === "ArrowRight" && target.nextSibling;
  if (next instanceof HTMLElement) next.focus();
}
