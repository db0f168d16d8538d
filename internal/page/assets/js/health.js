// The clock, the tiles and the books: whether what the page shows can be trusted.

import { $, el, facts, redraw, setText, table } from "./dom.js";
import { ago, dayAndTime, fullTime, HOUR, number, signedPercent, timeZone } from "./format.js";
import { valueOf } from "./scale.js";
import { state, watch, watchStatus } from "./state.js";
import { t } from "./words.js";

// A partition commits every few seconds, also when nothing arrives.
const STALLED = 3 * 60_000;
// Messages that a partition may have unread without being called behind.
const USUAL_LAG = 5000;
// The next forecast is due an hour and the grace period after the last.
const OVERDUE = 1.25 * HOUR;
// A fast event clock gets through that margin in a moment.
const OVERDUE_BY_EVENT_CLOCK = 3 * HOUR;
// With less, skill is mostly chance.
const ENOUGH_HOURS = 7 * 24;
const ENOUGH_RISK = 200;

/** Whether a newer forecast should be there by now. */
export function forecastIsStale() {
  const { forecast_hour: hour, forecast_age_seconds: age, now, clock } = state.status;
  if (!hour) return false;
  const sinceClosed = Date.parse(now) - Date.parse(hour) - HOUR;
  return age * 1000 > OVERDUE || sinceClosed > (clock === "live" ? OVERDUE : OVERDUE_BY_EVENT_CLOCK);
}

const total = (name) => state.status.partitions.reduce((sum, partition) => sum + partition[name], 0);
const sinceCommit = (partition) => state.heardAt - Date.parse(partition.committed_at);

// When this page last saw the count of records change, by the server's clock.
let lastRecordAt = 0;

function pipelineTile() {
  const { partitions, books } = state.status;
  const ages = partitions.map(sinceCommit).filter(Number.isFinite);
  if (ages.length === 0) return ["missing", t("health.waiting"), t("health.noCommit")];
  const lastCommit = t("health.lastCommit", { ago: ago(Math.max(...ages)) });
  if (Math.max(...ages) > STALLED) return ["bad", t("health.stalled"), lastCommit];
  if (partitions.some((partition) => partition.lag > USUAL_LAG)) return ["warning", t("health.behind"), t("health.unread", { count: number(total("lag")) })];
  if (books.in === 0) return ["missing", t("health.waiting"), t("health.howToSend")];
  if (state.heardAt - lastRecordAt > STALLED) return ["warning", t("health.resting"), lastCommit];
  return ["good", t("health.running"), lastCommit];
}

function recordsTile() {
  const { books } = state.status;
  const refused = books.rejected + books.undecodable;
  const detail = t("health.recordsDetail", { vehicles: number(total("vehicles")), rejected: number(refused) });
  return [refused > books.in / 20 ? "warning" : "", number(books.in), detail];
}

function forecastTile() {
  const { forecast_hour: hour, forecast_age_seconds: age } = state.status;
  // A new live deployment issues a forecast at once, which may have nothing in it.
  if (!hour || ![...state.forecasts.values()].some((forecast) => valueOf(forecast) !== undefined)) return ["missing", t("health.noneYet"), t("health.firstForecast")];
  const detail = t("health.dataUntil", { time: dayAndTime(Date.parse(hour) + HOUR) });
  if (forecastIsStale()) return ["warning", t("health.stale"), `${ago(age * 1000)} · ${detail}`];
  return ["good", ago(age * 1000), detail];
}

function skillTile() {
  const { skill } = state.status;
  if (!skill) return ["missing", t("health.unscored"), t("health.unscoredWhy")];
  const early = skill.hours < ENOUGH_HOURS || skill.observed_risk < ENOUGH_RISK;
  const verdict = early ? "health.skillEarly" : skill.skill > 0 ? "health.skillBetter" : "health.skillWorse";
  return [early ? "" : skill.skill > 0 ? "good" : "warning", signedPercent(skill.skill), t(verdict, { hours: number(skill.hours) })];
}

function tile(name, [grade, value, detail]) {
  return el("div", { className: `card ${grade}`, key: name }, el("dt", {}, t(name)), el("dd", {}, el("b", {}, value), el("small", {}, detail)));
}

function draw() {
  const { status } = state;
  if (!status) return;
  const simulated = status.simulated || [...state.forecasts.values()].some((forecast) => forecast.simulated);
  $("#simulated").hidden = !simulated;
  setText($("#simulated"), t(status.simulated ? "banner.simulated" : "banner.simulatedModel"));
  const clock = status.simulated ? "clock.simulated" : status.clock === "live" ? "clock.live" : "clock.event";
  redraw($("#clock"), el("small", {}, t(clock)), el("b", {}, fullTime(status.now)), el("small", {}, timeZone()));
  $("#risk").classList.toggle("stale", forecastIsStale());
  redraw(
    $("#tiles"),
    tile("health.pipeline", pipelineTile()),
    tile("health.records", recordsTile()),
    tile("health.forecast", forecastTile()),
    tile("health.skill", skillTile()),
  );
  const entries = ["in", "counted", "idle", "thinned", "duplicate", "rejected", "pending", "undecodable"];
  redraw($("#books"), facts(entries.map((entry) => [t(`books.${entry}`), number(status.books[entry])])));
  const heads = ["partition.number", "partition.offset", "partition.lag", "fleet.vehicles", "clock.event", "partition.commit"];
  const rows = status.partitions.map((p, index) => [
    String(index), number(p.offset), number(p.lag), number(p.vehicles), dayAndTime(p.clock), p.committed_at ? ago(sinceCommit(p)) : t("health.noneYet"),
  ]);
  redraw($("#partitions"), table(heads.map((key) => t(key)), rows));
}

export function startHealth() {
  watchStatus((status) => status.books.in, () => (lastRecordAt = state.heardAt));
  watch(["status", "language", "forecasts"], draw);
}
