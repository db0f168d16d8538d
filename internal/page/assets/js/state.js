// What several parts of the page share, and the way in which they hear of changes.

export const state = {
  language: "en",
  /** @type {import("./api.js").Status | null} */
  status: null,
  /** The server's wall clock at the last status, in Unix milliseconds. */
  heardAt: 0,
  /** @type {{type: string, features: {id: string, properties: {name: string}, geometry: object | null}[]} | null} */
  outlines: null,
  /** @type {Map<string, import("./api.js").Forecast>} by zone */
  forecasts: new Map(),
  /** The hour of the forecast that is shown, from 0. */
  step: 0,
  /** @type {string | null} the zone that the user chose */
  zone: null,
  /** @type {{day: string, fleet: string | null, vehicle?: string, driver?: string} | null} whose offences are listed in place of the live ones */
  subject: null,
  /** Counts dismissals, after each of which lists and scores are out of date. */
  dismissals: 0,
};

/** @type {{keys: string[], react: () => void}[]} */
const watchers = [];

/**
 * Calls react whenever one of the keys is updated.
 * @param {(keyof typeof state)[]} keys
 * @param {() => void} react
 */
export function watch(keys, react) {
  watchers.push({ keys, react });
}

/**
 * Calls react when a new status gives pick another result.
 * @param {(status: import("./api.js").Status) => unknown} pick
 * @param {() => void} react
 */
export function watchStatus(pick, react) {
  let last = {};
  watch(["status"], () => {
    const picked = pick(state.status);
    if (picked === last) return;
    last = picked;
    react();
  });
}

/** @param {Partial<typeof state>} changes */
export function update(changes) {
  Object.assign(state, changes);
  for (const { keys, react } of watchers) {
    if (keys.some((key) => key in changes)) react();
  }
}

/** @param {"forecasts" | "counts" | "vehicles" | "dismiss"} right */
export const may = (right) => state.status?.access.may.includes(right) ?? false;

/** The chosen zone, or else the riskiest. */
export const shownZone = () => state.zone ?? state.forecasts.keys().next().value ?? null;

let names = new Map();
watch(["outlines"], () => {
  names = new Map(state.outlines.features.map((feature) => [feature.id, feature.properties.name]));
});

/** @param {string} id */
export const zoneName = (id) => names.get(id) || state.forecasts.get(id)?.zone_name || id;
