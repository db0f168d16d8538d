// The page's two languages. The texts are in ../words.

import { update } from "./state.js";
import { stored, store } from "./storage.js";

let words = {};

/**
 * Returns a text in the current language.
 * @param {string} key
 * @param {Record<string, string | number>} [fills] for its placeholders
 */
export function t(key, fills = {}) {
  return (words[key] ?? key).replace(/\{(\w+)\}/g, (_, name) => fills[name]);
}

/** The language of the address, the last visit or the browser, in that order. */
export function preferredLanguage() {
  const wishes = [new URLSearchParams(location.search).get("lang"), stored("localStorage", "language"), ...navigator.languages];
  return wishes.map((wish) => wish?.slice(0, 2)).find((code) => code === "en" || code === "ko") ?? "en";
}

/** @param {string} language */
export async function useLanguage(language) {
  words = await (await fetch(`assets/words/${language}.json`)).json();
  store("localStorage", "language", language);
  document.documentElement.lang = language;
  for (const element of document.querySelectorAll("[data-t]")) element.textContent = t(element.dataset.t);
  for (const element of document.querySelectorAll("[data-t-label]")) {
    element.ariaLabel = t(element.dataset.tLabel);
    if (element instanceof HTMLInputElement) element.placeholder = element.ariaLabel;
  }
  update({ language });
}
