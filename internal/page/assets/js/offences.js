// The list of offences: the live ones, or those of one vehicle or driver on one day.

import { get } from "./api.js";
import { $, el, moveByArrows, redraw, setText, userText } from "./dom.js";
import { follow } from "./events.js";
import { describe, measure, showEvidence } from "./evidence.js";
import { exactTime, HOUR, shortDate } from "./format.js";
import { attempt, loader } from "./loading.js";
import { may, state, update, watch, watchStatus, zoneName } from "./state.js";
import { t } from "./words.js";

const LISTED = 50;
const REDRAW_INTERVAL = 1000;

/** @type {Map<string, import("./api.js").Offence>} by id, since a message may be repeated */
let live = new Map();
/** @type {import("./api.js").Offence[]} */
let shown = [];
/** @type {string | null} the next page of a subject's offences */
let cursor = null;
let connected = false;
let paused = false;

const newest = (offences) => [...offences].sort((a, b) => Date.parse(b.start) - Date.parse(a.start)).slice(0, LISTED);

function add(offence) {
  live.set(offence.id, { ...live.get(offence.id), ...offence });
  if (live.size > 4 * LISTED) live = new Map(newest(live.values()).map((kept) => [kept.id, kept]));
}

function entry(offence, index) {
  const old = Date.parse(state.status.now) - Date.parse(offence.start) > 12 * HOUR;
  const button = el(
    "button",
    { key: offence.id, className: offence.dismissal ? "dismissed" : "", tabIndex: index ? -1 : 0, onclick: () => showEvidence(offence) },
    el("span", { className: "code" }, offence.kind),
    el("b", {}, describe(offence), offence.dismissal && ` (${t("offence.dismissed")})`),
    el("span", {}, measure(offence.peak, offence.unit)),
    el("small", {}, userText(offence.vehicle_id), offence.zone && " · ", offence.zone && userText(zoneName(offence.zone))),
    el("small", {}, old && `${shortDate(offence.start)} `, exactTime(offence.start)),
  );
  return el("li", {}, button);
}

function draw() {
  if (!state.status) return;
  const { subject } = state;
  redraw($("#offences-title"), subject ? [userText(subject.vehicle ?? subject.driver), " ", el("small", {}, subject.day)] : t("offences.title"));
  setText($("#pause"), t(subject ? "offences.back" : paused ? "offences.resume" : "offences.pause"));
  setText($("#stream-state"), subject || connected || !may("vehicles") ? "" : t("offences.disconnected"));
  const more = cursor && el("li", {}, el("button", { key: "more", className: "link", onclick: () => attempt($("#offences"), () => loadSubject(cursor)) }, t("offences.more")));
  redraw($("#offence-list"), shown.map(entry), more);
  setText($("#offences-note"), shown.length ? "" : t("offences.none"));
}

function showLive() {
  [shown, cursor] = [newest(live.values()), null];
  draw();
}

async function loadSubject(from) {
  const { subject } = state;
  const page = await get("offences", { ...subject, limit: LISTED, cursor: from });
  if (subject !== state.subject || (from && from !== cursor)) return;
  // No fleet in a query means any, so a namesake in a fleet must be left out here.
  const items = page.items.filter((offence) => offence.fleet_id === subject.fleet);
  shown = from ? [...shown, ...items] : items;
  cursor = page.next && new URL(page.next, location.href).searchParams.get("cursor");
  draw();
}

function followOffences(load) {
  let changed = false;
  follow(["offence", "dismissal"], (type, data) => {
    if (type === "offence") {
      add(data);
      changed = true;
    } else if (type === "dismissal") {
      for (const offence of [live.get(data.offence_id), ...shown]) {
        if (offence?.id === data.offence_id) offence.dismissal ??= data;
      }
      update({ dismissals: state.dismissals + 1 });
    } else {
      connected = type === "ready";
      if (connected) load();
      draw();
    }
  });
  setInterval(() => {
    // A row must not slip away while the user is aiming at it, or reading its evidence.
    const held = paused || state.subject || $("#evidence").open || $("#offence-list :focus-visible") || $("#offence-list").scrollTop > 0;
    if (!changed || held || (matchMedia("(hover: hover)").matches && $("#offence-list:hover"))) return;
    changed = false;
    showLive();
  }, REDRAW_INTERVAL);
}

export function startOffences() {
  const panel = $("#offences");
  const load = loader(panel, async () => {
    if (state.subject) return loadSubject(null);
    (await get("offences/recent", { limit: LISTED })).items.forEach(add);
    if (!state.subject && !paused) showLive();
  });
  watchStatus(() => may("vehicles"), () => {
    $("#vehicles").classList.toggle("forbidden", !may("vehicles"));
    if (may("vehicles")) followOffences(load);
    draw();
  });
  watch(["language", "outlines", "dismissals"], draw);
  watch(["subject"], () => {
    [shown, cursor, paused] = [[], null, false];
    $("#offence-list").scrollTop = 0;
    load();
  });
  moveByArrows($("#offence-list"));
  $("#pause").addEventListener("click", () => {
    if (state.subject) return update({ subject: null });
    paused = !paused;
    draw();
  });
  $("#lookup").addEventListener("submit", (event) => {
    event.preventDefault();
    const id = $("#lookup input").value.trim();
    if (id) attempt(panel, async () => showEvidence(await get(`offences/${encodeURIComponent(id)}`)));
  });
}
