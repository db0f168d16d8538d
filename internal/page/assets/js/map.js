// The map of zones and its legend. There are no tiles: the zones are the map.
// Leaflet reads a string as HTML, so tooltips and labels are always given elements.

import { $, el, redraw, setText, userText } from "./dom.js";
import { dayAndTime, HOUR } from "./format.js";
import { forecastIsStale } from "./health.js";
import { classOf, colourOf, formatValue, isDark, NO_DATA, scale, valueOf } from "./scale.js";
import { shownZone, state, update, watch, zoneName } from "./state.js";
import { t } from "./words.js";

// A zone is labelled if it is this many pixels wide, and no more zones than this are in view.
const LABEL_WIDTH = 36;
const MOST_LABELS = 150;

export const map = L.map("map", {
  // A canvas copes with thousands of zones.
  renderer: L.canvas({ tolerance: 3 }),
  attributionControl: false,
  zoomControl: false,
  zoomSnap: 0.1,
  maxZoom: 18,
  // The wheel and one finger scroll the page.
  scrollWheelZoom: false,
  dragging: !L.Browser.mobile,
}).setView([0, 0], 2);

const zones = L.geoJSON(null).addTo(map);
const selection = L.geoJSON(null, { interactive: false, style: { color: "#12202f", weight: 3, fill: false } }).addTo(map);
const labels = L.layerGroup().addTo(map);
let zoomControl;
let movedByUser = false;

function fit() {
  map.invalidateSize();
  if (!movedByUser && zones.getLayers().length) map.fitBounds(zones.getBounds(), { padding: [10, 10], animate: false });
}

/** Brings a place into view, and leaves it there. */
export function lookAt(bounds) {
  movedByUser = true;
  map.fitBounds(bounds, { maxZoom: 14, animate: false });
}

function drawOutlines() {
  zones.clearLayers().addData(state.outlines.features.filter((feature) => feature.geometry));
  zones.eachLayer((layer) => {
    const { id } = layer.feature;
    const tooltip = () => el("span", {}, userText(zoneName(id)), " ", el("b", {}, formatValue(valueOf(state.forecasts.get(id)))));
    layer.bindTooltip(tooltip, { sticky: true }).on("click", () => update({ zone: id }));
  });
  zones.bringToBack();
  fit();
}

function paint() {
  zones.setStyle(({ id }) => {
    const value = valueOf(state.forecasts.get(id));
    const missing = value === undefined;
    return { fillColor: colourOf(value), fillOpacity: 1, color: missing ? "#7b8696" : classOf(value) === 0 ? "#dcc58c" : "#fff", weight: 1, dashArray: missing ? "3 4" : "" };
  });
  selection.clearLayers().addData(state.outlines?.features.filter(({ id, geometry }) => geometry && id === shownZone()) ?? []);
  drawLabels();
}

function drawLabels() {
  labels.clearLayers();
  const inView = zones.getLayers().filter((layer) => map.getBounds().intersects(layer.getBounds()));
  if (inView.length > MOST_LABELS) return;
  const added = inView.flatMap((layer) => {
    const bounds = layer.getBounds();
    if (map.project(bounds.getNorthEast()).x - map.project(bounds.getSouthWest()).x < LABEL_WIDTH) return [];
    const { id } = layer.feature;
    const value = valueOf(state.forecasts.get(id));
    // An H3 cell's name is its id, which tells nobody anything.
    const text = state.status.zones === "h3" ? formatValue(value) : zoneName(id);
    const html = el("span", { className: isDark(value) ? "on-dark" : "", ariaHidden: "true", css: { "--colour": colourOf(value) } }, text);
    const icon = L.divIcon({ html, className: "zone-label", iconSize: [0, 0] });
    L.marker(layer.getCenter(), { icon, interactive: false, keyboard: false }).addTo(labels);
    return { html, value: value ?? 0 };
  });
  // Of two labels that would overlap, the riskier zone's stays.
  const measured = added.sort((a, b) => b.value - a.value).map(({ html }) => ({ html, box: html.getBoundingClientRect() }));
  const taken = [];
  for (const { html, box } of measured) {
    html.hidden = taken.some((other) => box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom);
    if (!html.hidden) taken.push(box);
  }
}

function drawLegend() {
  const swatch = (colour, text) => el("li", { css: { "--colour": colour } }, text);
  const classes = scale.colours.map((colour, index) => swatch(colour, `${formatValue(index * scale.width)}${index === scale.colours.length - 1 ? "+" : ""}`));
  setText($("#map-card h2"), t(scale.byOffences ? "map.titleByOffences" : "map.title"));
  redraw(
    $("#legend"),
    state.forecasts.size > 0 && [el("span", {}, t(scale.byOffences ? "legend.offences" : "legend.chance")), el("ol", {}, classes)],
    el("ul", {}, swatch(NO_DATA, t("legend.none"))),
  );
}

function note() {
  const [first] = state.forecasts.values();
  if (!state.status || !state.outlines) return "";
  if (!first) return t(state.outlines.features.length ? "map.noForecast" : "map.noZones");
  if (forecastIsStale()) return t("map.stale", { time: dayAndTime(Date.parse(first.hour) + HOUR) });
  return scale.byOffences ? t("map.noModel") : "";
}

export function startMap() {
  new ResizeObserver(fit).observe($("#map"));
  for (const type of ["pointerdown", "keydown"]) $("#map").addEventListener(type, () => (movedByUser = true), true);
  map.on("moveend", drawLabels);
  watch(["outlines"], drawOutlines);
  watch(["outlines", "forecasts", "step", "zone"], paint);
  watch(["forecasts", "language"], drawLegend);
  watch(["status", "forecasts", "language"], () => setText($("#map-note"), note()));
  watch(["zone"], () => {
    const bounds = selection.getBounds();
    if (bounds.isValid() && !map.getBounds().intersects(bounds)) map.panTo(bounds.getCenter());
  });
  watch(["language"], () => {
    zoomControl?.remove();
    zoomControl = L.control.zoom({ zoomInTitle: t("map.zoomIn"), zoomOutTitle: t("map.zoomOut") }).addTo(map);
  });
}
