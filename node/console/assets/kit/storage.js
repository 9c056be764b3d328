// What the browser remembers between visits. It may refuse to, and then nothing is remembered.

/** @param {string} key */
export function recall(key) {
  try {
    return localStorage.getItem(`skerry.${key}`) ?? undefined;
  } catch {
    return undefined;
  }
}

/** @param {string} key @param {string} value */
export function remember(key, value) {
  try {
    localStorage.setItem(`skerry.${key}`, value);
  } catch {
    // Storage is full or forbidden.
  }
}
