// Figures in words. One that is unknown shows as a dash, never as zero.

/** @typedef {number | string | null | undefined} Figure Tables give their numbers as strings. */

export const UNKNOWN = "–";
const WHOLE = new Intl.NumberFormat("en");
const SHORT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const THREE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

/** @param {(value: number) => string} words @returns {(figure: Figure) => string} */
function known(words) {
  return (figure) => (Number.isFinite(Number(figure ?? Number.NaN)) ? words(Number(figure)) : UNKNOWN);
}

export const count = known((value) => WHOLE.format(value));
export const short = known((value) => SHORT.format(value));
export const percent = known((value) => `${Math.round(value)}%`);

export const bytes = known((value) => {
  const units = ["B", "KB", "MB", "GB", "TB", "PB"];
  let power = 0;
  while (value / 1024 ** power >= 1000 && power < units.length - 1) power += 1;
  return `${THREE_DIGITS.format(value / 1024 ** power)} ${units[power]}`;
});

export const duration = known((millis) => {
  if (millis < 1000) return `${THREE_DIGITS.format(Number(millis.toFixed(2)))} ms`;
  if (millis < 90_000) return `${Number((millis / 1000).toFixed(millis < 10_000 ? 1 : 0))} s`;
  if (millis < 90 * 60_000) return `${Math.round(millis / 60_000)} min`;
  if (millis < 48 * 3_600_000) return `${Math.round(millis / 3_600_000)} h`;
  return `${Math.round(millis / 86_400_000)} d`;
});

/** In the browser's time zone. */
export const moment = known((millis) => {
  const local = new Date(millis - new Date(millis).getTimezoneOffset() * 60_000);
  return Number.isNaN(local.getTime()) ? UNKNOWN : local.toISOString().slice(0, -5).replace("T", " ");
});

/** @param {number} amount @param {string} one @param {string} many */
export function counted(amount, one, many = `${one}s`) {
  return `${count(amount)} ${amount === 1 ? one : many}`;
}

/** A constant such as `NODE_LEFT`, as prose. @param {string} name */
export function words(name) {
  return name.toLowerCase().replaceAll("_", " ");
}

/** @param {string} text */
export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Orders names so that `logs-9` comes before `logs-10`. */
export const byName = new Intl.Collator("en", { numeric: true }).compare;
