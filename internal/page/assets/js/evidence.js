// One offence with its evidence, and its dismissal.

import { post } from "./api.js";
import { axis, BLUE, drawChart, fromZero, GREY, ORANGE } from "./chart.js";
import { $, facts, redraw, setText, table, userText } from "./dom.js";
import { exactTime, number, rough, shortDate } from "./format.js";
import { attempt, showProblem } from "./loading.js";
import { may, state, update, zoneName } from "./state.js";
import { t } from "./words.js";

const dialog = $("#evidence");

/** @type {import("./api.js").Offence} */
let shown;

/** An offence's kind and direction, in words. */
export const describe = ({ kind, direction }) => t(`kind.${kind}`) + (direction ? `, ${t(`direction.${direction}`)}` : "");

/** A peak or a threshold with its unit. */
export const measure = (value, unit) => `${rough(value)}${unit.startsWith("deg") ? "" : " "}${t(`unit.${unit}`)}`;

/** Sums the changes of heading, so that a turn through north is no leap of 360°. */
function turns(evidence) {
  let last = null;
  let sum = 0;
  return evidence.map(({ heading }) => {
    if (heading === null) return null;
    if (last !== null) sum += ((heading - last + 540) % 360) - 180;
    last = heading;
    return sum;
  });
}

function drawSamples({ evidence, start, end, unit, threshold }) {
  const seconds = (time) => (Date.parse(time) - Date.parse(start)) / 1000;
  const data = [evidence.map(({ time }) => seconds(time)), evidence.map(({ speed }) => speed), turns(evidence)];
  const value = (_chart, reading, _series, index) => (index === null ? "" : rough(reading));
  const series = [
    { label: " ", value: (_, at) => (at === null ? "" : exactTime(Date.parse(start) + 1000 * at)) },
    { label: t("offence.speed"), stroke: BLUE, width: 2, points: { fill: BLUE }, value },
    { label: t("offence.turn"), stroke: ORANGE, width: 2, dash: [6, 4], scale: "turn", points: { show: false }, value },
  ];
  if (unit === "km/h") {
    data.push(evidence.map(() => threshold));
    series.push({ label: t("offence.threshold"), stroke: GREY, dash: [2, 3], points: { show: false }, value });
  }
  const options = {
    height: 220,
    series,
    scales: { x: { time: false }, y: fromZero(10), turn: { range: (_, low, high) => [Math.min(1.1 * low, -20), Math.max(1.1 * high, 20)] } },
    axes: [
      axis({ size: 24, values: (_, ticks) => ticks.map((tick) => `${tick} s`) }),
      axis({ size: 34, stroke: BLUE }),
      axis({ size: 40, stroke: ORANGE, side: 1, scale: "turn", grid: { show: false }, values: (_, ticks) => ticks.map((tick) => `${tick}°`) }),
    ],
  };
  // A hit belongs to the later sample of its step, so the shade begins a second before.
  drawChart($("#evidence .chart"), options, data, [{ from: -1, to: seconds(end), colour: "#fdeec5" }]);
  const rows = evidence.map((sample) => [exactTime(sample.time), rough(sample.speed), rough(sample.heading)]);
  redraw($("#evidence-samples"), table([t("offence.time"), t("offence.speed"), t("offence.heading")], rows));
}

function drawDismissal() {
  const { dismissal } = shown;
  $("#dismiss").hidden = Boolean(dismissal) || !may("dismiss");
  $("#dismissed").hidden = !dismissal;
  if (dismissal) setText($("#dismissed"), t("offence.dismissedBy", { name: dismissal.dismissed_by, reason: dismissal.reason }));
}

/** @param {import("./api.js").Offence} offence */
export function showEvidence(offence) {
  shown = offence;
  const given = (text) => userText(text ?? "–");
  setText($("#evidence-title"), `${describe(offence)} (${offence.kind})`);
  setText($("#evidence-verdict"), t("offence.verdict", { peak: measure(offence.peak, offence.unit), threshold: measure(offence.threshold, offence.unit) }));
  redraw($("#evidence-facts"), facts([
    [t("offence.time"), `${shortDate(offence.start)} ${exactTime(offence.start)}`],
    [t("card.vehicle"), [given(offence.vehicle_id), ` (${t(`class.${offence.vehicle_class}`)})`]],
    [t("card.driver"), given(offence.driver_id)],
    [t("card.fleet"), given(offence.fleet_id)],
    [t("zone.title"), given(offence.zone && zoneName(offence.zone))],
    [t("offence.position"), offence.lat === null ? "–" : `${offence.lat.toFixed(5)}, ${offence.lon.toFixed(5)}`],
    [t("offence.hits"), number(offence.hits)],
    [t("offence.rules"), given(offence.rules)],
    [t("offence.id"), offence.id],
  ]));
  drawDismissal();
  showProblem(dialog, null);
  $("#dismiss").reset();
  dialog.showModal();
  drawSamples(offence);
}

export function startEvidence() {
  $("#close-evidence").addEventListener("click", () => dialog.close());
  // The row that opened the dialog may have been drawn anew, and then the browser cannot return to it.
  dialog.addEventListener("close", () => {
    if (document.activeElement === document.body || dialog.contains(document.activeElement)) $(`#offence-list [data-key="${CSS.escape(shown.id)}"]`)?.focus();
  });
  $("#dismiss").addEventListener("submit", (event) => {
    event.preventDefault();
    const offence = shown;
    attempt(dialog, async () => {
      offence.dismissal = await post(`offences/${encodeURIComponent(offence.id)}/dismissal`, { reason: $("#dismiss input").value });
      drawDismissal();
      $("#dismissed").focus();
      update({ dismissals: state.dismissals + 1 });
    });
  });
}
