// A part of a page loads, refreshes and fails by itself, so one refused request leaves the rest in use.

import { Failure } from "./api.js";
import { h, update } from "./dom.js";
import { moment } from "./format.js";
import { failure } from "./widgets.js";

/** @import {Child} from "./dom.js" */
/** @typedef {{params: URLSearchParams, signal: AbortSignal}} Visit The signal ends when the user leaves the page. */

const LONGEST_WAIT_MILLIS = 30_000;
/** A slow answer is asked for less often, so that an open console never keeps a node busy. */
const REST_PER_WORK = 4;
const changes = new EventTarget();

/** Has every part load again, after the user has changed something. */
export function refreshAll() {
  changes.dispatchEvent(new Event("change"));
}

/**
 * @template Data
 * @param {AbortSignal} signal
 * @param {object} spec
 * @param {string} spec.title
 * @param {() => Promise<Data>} spec.load
 * @param {(data: Data, redraw: () => void) => Child} spec.draw
 * @param {number} [spec.seconds] Between loads, or 0 to load once
 * @param {(data: Data) => boolean} [spec.isUnderWay] Whether something is about to change, and should be watched
 * @param {boolean} [spec.isBare] Without a frame or a visible title
 * @param {Child} [spec.tools]
 */
export function part(signal, { title, load, draw, seconds = 5, isUnderWay, isBare = false, tools }) {
  const [trouble, body] = [h("div"), h("div", { class: "body" })];
  const head = !isBare && h("header", {}, h("h2", {}, title), h("div", { class: "tools" }, tools));
  const attributes = { class: isBare ? "part" : "part card", "aria-label": title, "aria-busy": "true" };
  const element = h("section", attributes, head, trouble, body);
  /** @type {{data: Data, millis: number} | undefined} */
  let last;
  let [timer, failures, round] = [0, 0, 0];

  function redraw() {
    if (last) update(body, draw(last.data, redraw));
  }

  async function refresh() {
    clearTimeout(timer);
    const [own, started] = [++round, performance.now()];
    try {
      const data = await load();
      if (own !== round) return;
      [last, failures] = [{ data, millis: Date.now() }, 0];
      redraw();
      update(trouble);
    } catch (error) {
      if (own !== round) return;
      failures += 1;
      const status = error instanceof Failure ? error.status : 0;
      // What is gone or forbidden must not stay on the screen.
      if ([401, 403, 404].includes(status)) last = undefined;
      if (!last) update(body);
      update(trouble, failure(error, last && `This is as of ${moment(last.millis)}.`));
      // Each further try would open the browser's login box.
      if (status === 401) return;
    } finally {
      if (own === round) element.removeAttribute("aria-busy");
      element.classList.toggle("stale", failures > 0);
    }
    const usual = last && isUnderWay?.(last.data) ? 1 : seconds;
    const wait = Math.max(usual * 1000 * 1.5 ** failures, (performance.now() - started) * REST_PER_WORK);
    if (seconds && !signal.aborted) timer = setTimeout(whenSeen, Math.min(wait, LONGEST_WAIT_MILLIS));
  }

  function whenSeen() {
    if (document.hidden) document.addEventListener("visibilitychange", refresh, { once: true, signal });
    else refresh();
  }

  signal.addEventListener("abort", () => clearTimeout(timer));
  changes.addEventListener("change", refresh, { signal });
  refresh();
  return { element, redraw, refresh };
}
