// What the zones' colours mean.

import { chance, rough } from "./format.js";
import { state, watch } from "./state.js";

// Each colour is darker than the last, so that their order does not rest on hue.
const COLOURS = ["#fdf3cf", "#fbd78a", "#f6a95a", "#e8733f", "#bd3d3c", "#7a1a43"];
export const NO_DATA = "#d3d8df";

/** One scale serves all hours of a forecast, so that the slider shows real change. */
export const scale = { byOffences: false, width: 1, top: 1, colours: COLOURS };

/**
 * A zone's chance of an accident in an hour or, with no model, its offence rate.
 * @param {import("./api.js").Forecast | undefined} forecast
 * @returns {number | undefined}
 */
export function valueOf(forecast, step = state.step) {
  // A rate over no observed hour is unknown, not zero.
  return forecast?.steps[step]?.probability ?? (forecast?.completeness ? forecast.hits_per_100km : undefined);
}

export const formatValue = (value) => (scale.byOffences ? rough(value) : chance(value));

export const classOf = (value) => Math.min(Math.floor(value / scale.width), COLOURS.length - 1);

export const colourOf = (value) => (value === undefined ? NO_DATA : COLOURS[classOf(value)]);

/** Whether text on a value's colour must be white. */
export const isDark = (value) => classOf(value) >= 4;

// Modules that import this one watch after it, and so find the scale up to date.
watch(["forecasts"], () => {
  let most = 0;
  for (const forecast of state.forecasts.values()) {
    scale.byOffences = forecast.basis === "offences";
    most = Math.max(most, ...forecast.steps.map((_, step) => valueOf(forecast, step) ?? 0));
  }
  const least = (most || 1) / COLOURS.length;
  const unit = 10 ** Math.floor(Math.log10(least));
  scale.width = unit * [1, 2, 3, 4, 5, 6, 8, 10].find((multiple) => multiple * unit >= least * 0.999);
  if (!scale.byOffences) scale.width = Math.min(scale.width, 0.15);
  scale.top = Math.max(scale.width * COLOURS.length, most);
});
