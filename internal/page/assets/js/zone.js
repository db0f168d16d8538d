// One zone: its forecast, its history, and what drives the forecast.

import { get } from "./api.js";
import { axis, BLUE, drawChart, fromZero, GREY, ORANGE } from "./chart.js";
import { $, el, redraw, setText, userText } from "./dom.js";
import { clockTime, dayAndTime, HOUR, number, percent, rough, shortDate, sum } from "./format.js";
import { loader } from "./loading.js";
import { colourOf, formatValue, isDark, valueOf } from "./scale.js";
import { may, shownZone, state, update, watch, watchStatus, zoneName } from "./state.js";
import { t } from "./words.js";

const HOURS_BACK = 48;
const HOURS_AHEAD = 6;
// A driver's bar is full at this factor, or its inverse.
const WIDEST_FACTOR = 4;

let history = { zone: null, items: [] };

async function loadHistory() {
  const zone = shownZone();
  const items = zone !== null && may("counts") ? (await get(`zones/${encodeURIComponent(zone)}/history`, { hours: HOURS_BACK })).items : [];
  history = { zone, items };
  drawCharts();
}

function drawForecast() {
  const zone = shownZone();
  const forecast = state.forecasts.get(zone);
  redraw($("#zone-name"), zone === null ? t("zone.title") : userText(zoneName(zone)));
  setText($("#zone-rank"), forecast ? t("zone.rank", { rank: forecast.steps[state.step].rank, count: state.forecasts.size }) : t("legend.none"));
  const hour = (step, index) => {
    const value = valueOf(forecast, index);
    const properties = { key: index, className: isDark(value) ? "on-dark" : "", ariaPressed: String(index === state.step), css: { background: colourOf(value) } };
    return el("li", {}, el("button", { ...properties, onclick: () => update({ step: index }) }, el("span", {}, clockTime(step.hour)), el("b", {}, formatValue(value))));
  };
  redraw($("#zone-steps"), forecast?.steps.map(hour));
  redraw($("#zone-drivers"), forecast && drivers(forecast));
}

function drivers(forecast) {
  const row = ({ name, factor }) => {
    const length = 50 * Math.min(Math.abs(Math.log(factor) / Math.log(WIDEST_FACTOR)), 1);
    const bar = el("i", { css: { background: factor > 1 ? ORANGE : BLUE, width: `${length}%`, left: `${factor > 1 ? 50 : 50 - length}%` } });
    return el("li", {}, el("span", {}, t(`driver.${name}`)), el("span", { className: "factor" }, bar), el("b", {}, `×${number(factor, 2)}`));
  };
  return [
    el("h3", {}, t("zone.drivers")),
    el("ul", {}, forecast.drivers.map(row)),
    el(
      "p",
      { className: "help" },
      t(forecast.basis === "offences" ? "zone.driversByOffences" : "zone.driversHelp"),
      " ",
      el("span", { className: forecast.completeness < 0.9 ? "flag" : "" }, t("zone.completeness", { share: percent(forecast.completeness) })),
      forecast.accidents_until && ` ${t("zone.accidentsUntil", { time: dayAndTime(forecast.accidents_until) })}`,
    ),
  ];
}

function drawCharts() {
  const forecast = state.forecasts.get(shownZone());
  const past = history.zone === shownZone() ? history.items : [];
  // Hours by their start in Unix milliseconds. A stale forecast's steps may lie in the past.
  const hours = new Map(past.map((item) => [Date.parse(item.hour), { ...item, closed: true }]));
  for (const step of forecast?.steps ?? []) hours.set(Date.parse(step.hour), { ...hours.get(Date.parse(step.hour)), forecast: step });
  const all = [...hours.keys()].sort((a, b) => a - b);
  // A chart leaves out the hours before its first value, which a young deployment has many of.
  const since = (has) => all.slice(Math.max(Math.min(all.findIndex((time) => has(hours.get(time))), all.length - 2 * HOURS_AHEAD), 0));
  const columns = (times, ...picks) => [times, ...picks.map((pick) => times.map((time) => pick(hours.get(time)) ?? null))];
  const span = (from, to, colour) => ({ from: from - HOUR / 2, to: to + HOUR / 2, colour });

  const risks = columns(since((hour) => hour.forecast), (hour) => hour.forecast?.risk, (hour) => hour.forecast?.seasonal);
  $("#zone-risk").hidden = risks[1].every((risk) => risk === null);
  if (!$("#zone-risk").hidden) {
    const series = [
      { label: t("zone.forecast"), stroke: ORANGE, width: 2, points: { size: 4, fill: ORANGE } },
      { label: t("zone.seasonal"), stroke: GREY, dash: [4, 4], points: { show: false } },
    ];
    const ahead = forecast ? [span(Date.parse(forecast.steps[0].hour), Date.parse(forecast.steps.at(-1).hour), "#fdf3dc")] : [];
    drawHours($("#zone-risk .chart"), 104, series, risks, ahead, 1e-6);
  }

  const times = since((hour) => hour.counts || hour.forecast);
  const unobserved = times.filter((time) => hours.get(time).closed && !hours.get(time).counts);
  const note = !may("counts") ? t("denied.history") : past.length === 0 ? t("zone.noHistory") : unobserved.length ? t("zone.unobserved") : "";
  setText($("#zone-history .help"), note);
  $("#zone-history .chart").hidden = past.length === 0;
  if (past.length) {
    const offences = columns(times, (hour) => hour.counts && sum(hour.counts.offences));
    const series = [{ label: t("card.offences"), stroke: BLUE, fill: BLUE, width: 0, paths: uPlot.paths.bars({ size: [0.7] }), points: { show: false } }];
    drawHours($("#zone-history .chart"), 84, series, offences, unobserved.map((time) => span(time, time, "#dde1e7")), 2);
  }
}

function drawHours(container, height, series, data, shades, leastTop) {
  const [times] = data;
  const hoursApart = times.length > 30 ? 12 : times.length > 14 ? 6 : 3;
  const splits = () => times.filter((time) => parseInt(clockTime(time), 10) % hoursApart === 0);
  const label = (time) => (clockTime(time) === "00:00" ? shortDate(time) : clockTime(time));
  const options = {
    height,
    padding: [6, 14, 0, 0],
    scales: { x: { time: false, range: [times[0] - HOUR / 2, times.at(-1) + HOUR / 2] }, y: fromZero(leastTop) },
    axes: [
      axis({ size: 20, splits, values: (_, ticks) => ticks.map(label), grid: { show: false } }),
      axis({ size: 40, space: 22, values: (_, ticks) => ticks.map(rough) }),
    ],
    series: [
      { label: " ", value: (_, time) => (time ? clockTime(time) : "") },
      ...series.map((one) => ({ ...one, value: (_chart, value, _series, index) => (index === null ? "" : rough(value)) })),
    ],
  };
  drawChart(container, options, data, shades);
}

export function startZone() {
  const load = loader($("#zone-card"), loadHistory);
  watch(["forecasts", "step", "zone", "language"], drawForecast);
  watch(["forecasts", "zone", "language"], drawCharts);
  watch(["forecasts", "zone"], load);
  watchStatus((status) => status.closed_hour, load);
}
