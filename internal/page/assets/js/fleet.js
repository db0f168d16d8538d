// The table of scorecards, and of silent devices. The server sorts and pages it.

import { download, get } from "./api.js";
import { $, el, redraw, setText, table, userText } from "./dom.js";
import { ago, dayAndTime, duration, number, percent, sum } from "./format.js";
import { attempt, loader } from "./loading.js";
import { may, state, update, watch, watchStatus } from "./state.js";
import { t } from "./words.js";

const PAGE = 12;
// The server reads a whole day for each answer.
const INTERVAL = 10_000;

/** An empty day is the latest. */
const choice = { view: "vehicle", day: "", sort: "score", order: "asc", offset: 0 };

const chosenDay = () => choice.day || state.status.days.at(-1);
const fleetOf = (item) => item.fleet_id && el("small", {}, " ", userText(item.fleet_id));

function subject(card) {
  const id = card.vehicle_id ?? card.driver_id;
  const onclick = () => {
    update({ subject: { day: card.day, fleet: card.fleet_id, [card.vehicle_id ? "vehicle" : "driver"]: id } });
    $("#pause").focus();
  };
  return [el("button", { key: JSON.stringify([card.fleet_id, id]), className: "link", title: t("fleet.showOffences"), onclick }, userText(id)), fleetOf(card)];
}

function score(card) {
  if (card.score === null) return el("small", {}, t(`unscored.${card.unscored}`));
  return [el("span", { className: "meter" }, el("i", { css: { width: `${card.score}%` } })), el("b", {}, number(card.score, 1))];
}

function commonest(card) {
  const kinds = Object.entries(card.offences).filter(([, count]) => count > 0).sort((a, b) => b[1] - a[1]);
  const title = kinds.map(([kind, count]) => `${t(`kind.${kind}`)} ${count}`).join("\n");
  return el("small", { title }, kinds.slice(0, 2).map(([kind, count]) => `${kind} ${count}`).join(", "));
}

function longest(card) {
  const time = duration(card.longest_driving_seconds);
  return card.long_driving ? el("span", { className: "flag", title: t("card.longDriving") }, `${time} !`) : time;
}

/** @type {[heading: string, sort: string | null, cell: (card: any) => any][]} */
const COLUMNS = [
  ["card.score", "score", score],
  ["card.distance", "distance_km", (card) => number(card.distance_km, 1)],
  ["card.offences", "offences", (card) => number(sum(card.offences))],
  ["card.commonest", null, commonest],
  ["card.rate", "offences_per_100km", (card) => number(card.offences_per_100km, 1)],
  ["card.overLimit", "over_limit_share", (card) => percent(card.over_limit_share)],
  ["card.driving", "driving_seconds", (card) => duration(card.driving_seconds)],
  ["card.idle", "idle_seconds", (card) => duration(card.idle_seconds)],
  ["card.night", "night_seconds", (card) => duration(card.night_seconds)],
  ["card.longest", "longest_driving_seconds", longest],
  ["card.judged", null, (card) => percent(card.quality.judged_share)],
];

function heading(key, sort) {
  if (!sort) return t(key);
  const sorted = choice.sort === sort;
  // The first press puts the worst on top.
  const ascending = sorted ? choice.order === "desc" : sort === "id" || sort === "score";
  const button = el("button", { key: sort, onclick: () => choose({ sort, order: ascending ? "asc" : "desc" }) }, t(key));
  return el("th", { scope: "col", ariaSort: sorted ? `${choice.order}ending` : null }, button);
}

function cardTable(cards, view) {
  const columns = [[`card.${view}`, "id", subject], ...COLUMNS];
  return table(columns.map(([key, sort]) => heading(key, sort)), cards.map((card) => columns.map(([, , cell]) => cell(card))));
}

function deviceTable(devices) {
  const row = (device) => [
    [userText(device.vehicle_id), fleetOf(device)],
    dayAndTime(device.last_heard),
    ago(Date.parse(state.status.now) - Date.parse(device.last_heard)),
    device.moving ? el("span", { className: "flag" }, t("silent.moving")) : t("silent.stopped"),
  ];
  return table([t("card.vehicle"), t("silent.lastHeard"), t("silent.age"), t("silent.state")], devices.map(row));
}

function source() {
  const { view, sort, order } = choice;
  return view === "silent" ? ["devices/silent", {}] : ["scorecards", { by: view, from: chosenDay(), to: chosenDay(), sort, order }];
}

const load = loader($("#fleet"), async () => {
  if (!may("vehicles")) return;
  const { view, offset } = choice;
  const [path, query] = source();
  const { items, total, next } = await get(path, { ...query, limit: PAGE, offset });
  if (items.length === 0 && offset > 0) return choose({});
  const none = el("p", { className: "help" }, t(`fleet.none.${view}`));
  redraw($("#fleet-table"), items.length === 0 ? none : view === "silent" ? deviceTable(items) : cardTable(items, view));
  setText($("#fleet-help"), t(view === "silent" ? "silent.help" : "card.help"));
  setText($("#fleet-range"), total ? `${number(offset + 1)}–${number(offset + items.length)} / ${number(total)}` : "");
  // Unlike a disabled button, these keep the keyboard's focus.
  $("#previous").ariaDisabled = String(offset === 0);
  $("#next").ariaDisabled = String(next === null);
});

function choose(changes) {
  Object.assign(choice, { offset: 0 }, changes);
  for (const button of document.querySelectorAll("[data-view]")) button.ariaPressed = String(button.dataset.view === choice.view);
  $("#day").hidden = choice.view === "silent";
  load();
}

function drawDays() {
  const option = (value, text) => el("option", { value, selected: value === choice.day }, text);
  const days = state.status?.days.toReversed() ?? [];
  redraw($("#day"), option("", t("fleet.latestDay", { day: days[0] ?? "–" })), days.map((day) => option(day, day)));
}

export function startFleet() {
  choose({});
  watch(["language"], drawDays);
  watch(["language", "dismissals"], load);
  watchStatus((status) => status.days.join(), drawDays);
  watchStatus((status) => `${status.days.at(-1)} ${Math.floor(state.heardAt / INTERVAL)}`, load);
  for (const button of document.querySelectorAll("[data-view]")) button.addEventListener("click", () => choose({ view: button.dataset.view }));
  $("#day").addEventListener("change", (event) => choose({ day: event.target.value }));
  for (const [button, move] of [[$("#previous"), -PAGE], [$("#next"), PAGE]]) {
    button.addEventListener("click", () => button.ariaDisabled === "false" && choose({ offset: Math.max(choice.offset + move, 0) }));
  }
  $("#fleet-csv").addEventListener("click", () => {
    const [path, query] = source();
    attempt($("#fleet"), () => download(`${choice.view}-${chosenDay()}.csv`, path, { ...query, format: "csv" }));
  });
}
