// The zones by rank. For the keyboard and for screen readers, this list is the map.

import { download } from "./api.js";
import { $, el, moveByArrows, redraw, setText, userText } from "./dom.js";
import { number } from "./format.js";
import { attempt } from "./loading.js";
import { colourOf, formatValue, scale, valueOf } from "./scale.js";
import { shownZone, state, update, watch, zoneName } from "./state.js";
import { t } from "./words.js";

const LISTED = 100;

const rankOf = (forecast) => forecast.steps[state.step].rank;

function entry(forecast) {
  const { zone } = forecast;
  const value = valueOf(forecast);
  const chosen = zone === shownZone();
  const button = el(
    "button",
    { key: zone, ariaCurrent: chosen ? "true" : null, tabIndex: chosen ? 0 : -1, onclick: () => update({ zone }) },
    el("small", {}, String(rankOf(forecast))),
    userText(zoneName(zone)),
    el("b", {}, formatValue(value)),
    el("i", { css: { background: colourOf(value), width: `${(100 * (value ?? 0)) / scale.top}%` } }),
  );
  return el("li", {}, button);
}

function draw() {
  const wanted = $("#find-zone").value.trim().toLowerCase();
  const found = [...state.forecasts.values()]
    .filter(({ zone }) => `${zoneName(zone)} ${zone}`.toLowerCase().includes(wanted))
    .sort((a, b) => rankOf(a) - rankOf(b));
  redraw($("#ranking"), found.slice(0, LISTED).map(entry));
  // The list is one stop of the Tab key, also when the chosen zone is not in it.
  if (found.length && !$("#ranking [aria-current]")) $("#ranking button").tabIndex = 0;
  const more = found.length > LISTED ? t("ranking.more", { count: number(found.length - LISTED) }) : "";
  setText($("#ranking-note"), found.length ? more : t(state.forecasts.size ? "ranking.noMatch" : "legend.none"));
  for (const button of document.querySelectorAll("[data-forecasts]")) button.hidden = state.forecasts.size === 0;
}

export function startRanking() {
  watch(["forecasts", "step", "zone", "language"], draw);
  $("#find-zone").addEventListener("input", draw);
  moveByArrows($("#ranking"), (button) => button.click());
  for (const button of document.querySelectorAll("[data-forecasts]")) {
    const format = button.dataset.forecasts;
    button.addEventListener("click", () => attempt($("#ranking-card"), () => download(`forecasts.${format}`, "forecasts", { format })));
  }
}
