// Loads the zones and their latest forecasts, and runs the slider over the forecast's hours.

import { get } from "./api.js";
import { $, el, redraw } from "./dom.js";
import { clockTime, hourSpan } from "./format.js";
import { loader } from "./loading.js";
import { state, update, watch, watchStatus } from "./state.js";
import { t } from "./words.js";

async function load() {
  const { zones, forecast_hour: hour } = state.status;
  // H3 zones come and go with the traffic.
  if (!state.outlines || zones === "h3") update({ outlines: await get("zones", { format: "geojson" }) });
  const items = [];
  for (let more = Boolean(hour); more; ) {
    const page = await get("forecasts", { hour, limit: 10_000, offset: items.length });
    items.push(...page.items);
    more = page.next !== null;
  }
  const step = Math.min(state.step, (items[0]?.steps.length ?? 1) - 1);
  update({ forecasts: new Map(items.map((forecast) => [forecast.zone, forecast])), step });
}

function drawSlider() {
  const [first] = state.forecasts.values();
  const slider = $("#step");
  $("#slider").hidden = !first;
  if (!first) return;
  const span = hourSpan(first.steps[state.step].hour);
  slider.max = first.steps.length - 1;
  slider.value = state.step;
  slider.ariaValueText = span;
  redraw($("#step-label"), el("small", {}, t("map.ahead", { hours: state.step + 1 })), el("b", {}, span));
  redraw($("#step-ticks"), first.steps.map((step) => el("span", {}, clockTime(step.hour))));
}

export function startForecasts() {
  watchStatus((status) => status.forecast_hour, loader($("#map-card"), load));
  watch(["forecasts", "step", "language"], drawSlider);
  $("#step").addEventListener("input", (event) => update({ step: event.target.valueAsNumber }));
}
