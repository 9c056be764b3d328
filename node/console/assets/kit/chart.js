// A line chart of the last few minutes.

import { h, svg } from "./dom.js";
import { duration, moment } from "./format.js";

/** @typedef {{name: string, values: (number | undefined)[]}} Series A value for each time; a gap is undefined. */

const SHORTEST_SPAN_MILLIS = 60_000;

/**
 * @param {object} spec
 * @param {string} spec.title
 * @param {number[]} spec.times
 * @param {Series[]} spec.series
 * @param {(value: number | undefined) => string} spec.words
 * @param {number} [spec.ceiling]
 * @param {number} [spec.base] 1024 for sizes, so that the scale is round in their units
 */
export function lineChart({ title, times, series, words, ceiling, base = 1000 }) {
  const top = ceiling ?? roundUp(Math.max(...series.flatMap(({ values }) => values.map((value) => value ?? 0))), base);
  const end = times.at(-1) ?? 0;
  const span = Math.max(SHORTEST_SPAN_MILLIS, end - (times[0] ?? 0));
  const x = (/** @type {number} */ at) => 100 - ((end - times[at]) / span) * 100;

  const lines = series.map(({ values }, number) => {
    const drawn = runs(values).map((run) => {
      const line = run
        .map((at) => `${x(at).toFixed(2)},${(100 - ((values[at] ?? 0) / top) * 100).toFixed(2)}`)
        .join(" ");
      const area = `M${x(run[0])},100 L${line} V100 Z`;
      return [
        number === 0 && svg("path", { class: "area", d: area }),
        svg("path", { class: "line", d: `M${line} h0` }),
      ];
    });
    return svg("g", { class: `series-${number}` }, drawn);
  });
  const readings = times.map((time, at) => {
    const tip = [moment(time).slice(11), ...series.map(({ name, values }) => `${words(values[at])} ${name}`)].join(
      "\n",
    );
    const left = at > 0 ? x(at - 1) : x(at);
    return h("span", { class: "reading", "data-tip": tip, style: `left: ${left}%; width: ${x(at) - left}%` });
  });
  const legend = series.map(({ name, values }, number) =>
    h("span", { class: `series-${number}` }, h("b", {}, words(values.at(-1))), " ", name),
  );
  return h(
    "figure",
    { class: "chart card", "aria-label": title },
    h("figcaption", {}, h("h2", {}, title), h("div", { class: "legend" }, legend)),
    h(
      "div",
      { class: "plot", "aria-hidden": "true" },
      svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, lines),
      h("span", { class: "top" }, words(top)),
      readings,
    ),
    h("div", { class: "axis" }, h("span", {}, `${duration(span)} ago`), h("span", {}, "now")),
  );
}

/** The places of each stretch of values that has no gap. @param {(number | undefined)[]} values */
function runs(values) {
  /** @type {number[][]} */
  const found = [];
  values.forEach((value, at) => {
    if (value === undefined) return;
    if (values[at - 1] === undefined) found.push([]);
    found[found.length - 1].push(at);
  });
  return found;
}

/** @param {number} value @param {number} base */
function roundUp(value, base) {
  if (!(value > 0)) return 1;
  const unit = base ** Math.max(0, Math.floor(Math.log(value) / Math.log(base)));
  const step = unit * 10 ** Math.floor(Math.log10(value / unit));
  return step * ([1.5, 2, 3, 5, 8, 10].find((times) => times * step >= value * 1.1) ?? 15);
}
