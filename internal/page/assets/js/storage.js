// Web storage, which a browser may refuse.

/** @param {"localStorage" | "sessionStorage"} area @param {string} key */
export function stored(area, key) {
  try {
    return window[area].getItem(`tacho.${key}`);
  } catch {
    return null;
  }
}

/** @param {"localStorage" | "sessionStorage"} area @param {string} key @param {string} value */
export function store(area, key, value) {
  try {
    window[area].setItem(`tacho.${key}`, value);
  } catch {
    // The choice then lasts until the page is closed.
  }
}
