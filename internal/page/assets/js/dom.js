// Builds the document from nodes. No text is ever parsed as HTML, so users' ids and names stay text.

/** @param {string} selector @returns {any} */
export const $ = (selector) => document.querySelector(selector);

/**
 * Makes an element. Strings among the children become text, and null and false are left out.
 * @param {string} tag
 * @param {Record<string, any>} [properties] those of the element; `key` names it for redraw, and `css` sets styles
 * @param {...any} children
 */
export function el(tag, { key, css = {}, ...properties } = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  if (key !== undefined) element.dataset.key = key;
  for (const [name, value] of Object.entries(css)) element.style.setProperty(name, value);
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat().filter((child) => child !== null && child !== undefined && child !== false);

/** Isolates a user's text, so that its writing direction cannot reorder what stands beside it. */
export const userText = (text) => el("bdi", {}, text);

/** Replaces a container's children, and keeps the keyboard's focus on the element with the same key. */
export function redraw(container, ...children) {
  const key = container.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  container.replaceChildren(...present(children));
  if (key !== undefined) container.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

/** Leaves equal text alone, which a screen reader would otherwise announce again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {[string, any][]} pairs of name and value, for a dl */
export const facts = (pairs) => pairs.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value)));

/** @param {(string | HTMLElement)[]} heads @param {any[][]} rows whose first cell names the row */
export function table(heads, rows) {
  const head = (content) => (typeof content === "string" ? el("th", { scope: "col" }, content) : content);
  const cell = (content, column) => (column ? el("td", {}, content) : el("th", { scope: "row" }, content));
  return el(
    "table",
    {},
    el("thead", {}, el("tr", {}, heads.map(head))),
    el("tbody", {}, rows.map((row) => el("tr", {}, row.map(cell)))),
  );
}

/**
 * Lets the arrow keys, Home and End move the focus among a list's buttons.
 * @param {HTMLElement} list
 * @param {(button: HTMLElement) => void} [arrive]
 */
export function moveByArrows(list, arrive) {
  list.addEventListener("keydown", (event) => {
    const buttons = [...list.querySelectorAll("button")];
    const at = buttons.indexOf(event.target);
    const next = buttons[{ ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: buttons.length - 1 }[event.key]];
    if (!next) return;
    event.preventDefault();
    next.focus();
    arrive?.(next);
  });
}
