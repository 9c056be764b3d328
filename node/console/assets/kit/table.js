// Tables that sort, and that draw one page of rows however many there are.

import { h } from "./dom.js";
import { byName, count } from "./format.js";
import { empty } from "./widgets.js";

/** @import {Child} from "./dom.js" */
/**
 * @template Row
 * @typedef {object} Column
 * @property {string} title
 * @property {(row: Row) => Child} cell
 * @property {(row: Row) => string | number} [order] What it sorts by
 * @property {"number" | "name" | "actions" | "prose"} [kind]
 */

/** Remembers which page of a list is shown. @param {number} size */
export function pager(size) {
  let page = 0;
  /** @template Row @param {Row[]} rows @param {() => void} redraw */
  return (rows, redraw) => {
    const last = Math.max(0, Math.ceil(rows.length / size) - 1);
    page = Math.min(page, last);
    const shown = rows.slice(page * size, (page + 1) * size);
    /** @param {string} label @param {number} to */
    const turn = (label, to) => {
      const isEnd = to < 0 || to > last;
      const onclick = () => {
        if (!isEnd) page = to;
        redraw();
      };
      // A button that became `disabled` would drop the keyboard's focus.
      return h("button", { type: "button", class: "button small", "aria-disabled": String(isEnd), onclick }, label);
    };
    const range = `${count(page * size + 1)}–${count(page * size + shown.length)} of ${count(rows.length)}`;
    const controls =
      last > 0 && h("footer", { class: "pager" }, range, turn("Previous", page - 1), turn("Next", page + 1));
    return { shown, controls };
  };
}

/**
 * Gives a function that draws rows, and remembers their order and page.
 * @template Row
 * @param {string} nothing What to say if there are no rows
 * @param {Column<Row>[]} columns
 * @returns {(rows: Row[], redraw: () => void) => Child}
 */
export function table(nothing, columns, pageSize = 50) {
  const paged = pager(pageSize);
  /** @type {Column<Row> | undefined} */
  let sorted;
  let direction = 1;

  /** @param {Column<Row>} column @param {() => void} redraw */
  function head(column, redraw) {
    const onclick = () => {
      direction = column === sorted ? -direction : column.kind === "number" ? -1 : 1;
      sorted = column;
      redraw();
    };
    const way = column === sorted && (direction > 0 ? "ascending" : "descending");
    const label = column.order ? h("button", { type: "button", onclick }, column.title) : column.title;
    return h("th", { scope: "col", class: column.kind, "aria-sort": way }, label);
  }

  /** @param {Row} one @param {Row} other */
  function compare(one, other) {
    const [a, b] = [sorted?.order?.(one) ?? 0, sorted?.order?.(other) ?? 0];
    return direction * (typeof a === "number" && typeof b === "number" ? a - b : byName(String(a), String(b)));
  }

  return (rows, redraw) => {
    if (rows.length === 0) return empty(nothing);
    const { shown, controls } = paged(rows.toSorted(compare), redraw);
    const heads = columns.map((column) => head(column, redraw));
    const cells = (/** @type {Row} */ row) => columns.map(({ kind, cell }) => h("td", { class: kind }, cell(row)));
    const lines = shown.map((row) => h("tr", {}, cells(row)));
    const whole = h("table", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, lines));
    return [h("div", { class: "scroll" }, whole), controls];
  };
}

/**
 * A sortable column of figures.
 * @template Row
 * @param {string} title
 * @param {(row: Row) => number | string | null | undefined} figure
 * @param {(figure: number | string | null | undefined) => string} words
 * @returns {Column<Row>}
 */
export function figures(title, figure, words = count) {
  return { title, kind: "number", cell: (row) => words(figure(row)), order: (row) => Number(figure(row) ?? -1) };
}
