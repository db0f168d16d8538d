// Hot spots and risky roads, drawn over the zones and listed for the keyboard.

import { get } from "./api.js";
import { $, el, redraw, userText } from "./dom.js";
import { dayAndTime, HOUR, number, rough } from "./format.js";
import { loader } from "./loading.js";
import { lookAt, map } from "./map.js";
import { may, state, watch, watchStatus } from "./state.js";
import { t } from "./words.js";

const INTERVAL = 10_000;
const DRAWN = 40;
const LISTED = 10;
const HOT_SPOT_DAYS = 7;
// Roads are ranked every 5 minutes, but a fast event clock runs ahead of that.
const ROADS_OVERDUE = { live: HOUR / 3, event: 3 * HOUR };

/** @typedef {{summary: string, stale?: boolean, items: {key: string, label: string, shapes: any[], bounds: any}[]}} Drawing */

/** @returns {Promise<Drawing>} */
async function hotSpots() {
  if (!may("counts")) return { summary: t("denied.hotspots"), items: [] };
  const to = state.status.days.at(-1);
  if (!to) return { summary: t("layer.noHotspots"), items: [] };
  const from = state.status.days.find((day) => Date.parse(to) - Date.parse(day) < HOT_SPOT_DAYS * 24 * HOUR);
  const { items: spots } = await get("hotspots", { from, to, limit: DRAWN });
  const items = spots.map((spot) => {
    const [kind] = Object.entries(spot.offences).sort((a, b) => b[1] - a[1])[0];
    const radius = Math.max(9 * Math.sqrt(spot.total / spots[0].total), 2);
    return {
      key: spot.h3,
      label: t("layer.hotspot", { count: number(spot.total), kind: t(`kind.${kind}`), place: `${spot.lat.toFixed(4)}, ${spot.lon.toFixed(4)}` }),
      shapes: [L.circleMarker([spot.lat, spot.lon], { radius, color: "#fff", weight: 1.2, fillColor: "#0b62b0", fillOpacity: 0.85 })],
      bounds: L.latLng(spot.lat, spot.lon).toBounds(500),
    };
  });
  return { summary: spots.length ? t("layer.hotspotsSummary", { days: from === to ? to : `${from} – ${to}` }) : t("layer.noHotspots"), items };
}

/** @returns {Promise<Drawing>} */
async function roads() {
  const { features } = await get("roads", { format: "geojson", limit: DRAWN });
  if (features.length === 0) return { summary: t("layer.noRoads"), items: [] };
  const { time } = features[0].properties;
  const stale = Date.parse(state.status.now) - Date.parse(time) > ROADS_OVERDUE[state.status.clock];
  const items = features.filter((feature) => feature.geometry).map((feature) => {
    const casing = L.geoJSON(feature, { style: { color: "#fff", weight: 7 } });
    const line = L.geoJSON(feature, { style: { color: stale ? "#7b8696" : "#1b1464", weight: 3.5 } });
    const { name, relative } = feature.properties;
    return { key: feature.id, label: `${name || feature.id}: ×${rough(relative)}`, shapes: [casing, line], bounds: line.getBounds() };
  });
  return { summary: t(stale ? "layer.roadsStale" : "layer.roadsSummary", { time: dayAndTime(time) }), stale, items };
}

/** @param {string} name @param {() => Promise<Drawing>} fetchDrawing */
function startLayer(name, fetchDrawing) {
  const [toggle, panel, group] = [$(`#show-${name}`), $(`#${name}`), L.layerGroup().addTo(map)];
  const load = loader(panel, async () => {
    const drawing = toggle.checked && state.status ? await fetchDrawing() : null;
    group.clearLayers();
    if (!drawing || !toggle.checked) return redraw(panel.lastElementChild);
    // The riskiest are drawn last, on top.
    for (const { label, shapes } of drawing.items.toReversed()) {
      for (const shape of shapes) shape.bindTooltip(() => userText(label), { sticky: true }).addTo(group);
    }
    if (drawing.items.length === 0) return redraw(panel.lastElementChild, el("p", { className: "help" }, drawing.summary));
    const entry = ({ key, label, bounds }) => el("li", {}, el("button", { key, className: "link", onclick: () => lookAt(bounds) }, userText(label)));
    const summary = el("summary", { key: "summary", className: drawing.stale ? "flag" : "" }, drawing.summary);
    const open = panel.querySelector("details")?.open ?? false;
    redraw(panel.lastElementChild, el("details", { open }, summary, el("ol", {}, drawing.items.slice(0, LISTED).map(entry))));
  });
  toggle.addEventListener("change", load);
  watch(["language"], load);
  watchStatus(() => Math.floor(state.heardAt / INTERVAL), load);
}

export function startLayers() {
  startLayer("hotspots", hotSpots);
  startLayer("roads", roads);
}
