// Calls to the HTTP API. v1/openapi.yaml defines the answers; the types here name what the page uses.

import { el } from "./dom.js";
import { stored, store } from "./storage.js";

/**
 * @typedef {object} Status
 * @property {{role: string, name?: string, fleet?: string, open: boolean, may: string[]}} access
 * @property {"live" | "event"} clock
 * @property {string} [now]
 * @property {string} time_zone
 * @property {boolean} simulated
 * @property {"districts" | "h3"} zones
 * @property {string[]} days
 * @property {string} [closed_hour]
 * @property {string} [forecast_hour]
 * @property {number} [forecast_age_seconds]
 * @property {{skill: number, hours: number, observed_risk: number}} [skill]
 * @property {Record<string, number>} books
 * @property {{offset: number, lag: number, vehicles: number, clock?: string, committed_at?: string}[]} partitions
 *
 * @typedef {{hour: string, rank: number, risk?: number, probability?: number, seasonal?: number}} Step
 *
 * @typedef {object} Forecast
 * @property {string} zone
 * @property {string} zone_name
 * @property {string} hour
 * @property {string} model_id
 * @property {"accidents" | "offences"} basis
 * @property {boolean} [simulated]
 * @property {number} completeness
 * @property {string} [accidents_until]
 * @property {number} [hits_per_100km]
 * @property {Step[]} steps
 * @property {{name: string, factor: number}[]} drivers
 *
 * @typedef {object} Offence
 * @property {string} id
 * @property {string} kind
 * @property {string | null} direction
 * @property {string | null} fleet_id
 * @property {string} vehicle_id
 * @property {string | null} driver_id
 * @property {string} vehicle_class
 * @property {string | null} zone
 * @property {number | null} lon
 * @property {number | null} lat
 * @property {string} start
 * @property {string} end
 * @property {number} hits
 * @property {string} rules
 * @property {number} peak
 * @property {number} threshold
 * @property {string} unit
 * @property {{time: string, speed: number | null, heading: number | null}[]} evidence
 * @property {{reason: string, dismissed_by: string} | null} [dismissal]
 */

const PATIENCE = 15_000;

// In session storage a token ends with its tab. It is never put in an address.
let token = stored("sessionStorage", "token") ?? "";

export const hasToken = () => token !== "";

/** @param {string} text */
export function useToken(text) {
  token = text;
  store("sessionStorage", "token", text);
}

/** The server's answer to a call that it did not carry out. */
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {string} path under v1/
 * @param {Record<string, any>} [query] of which empty values are left out
 * @param {RequestInit} [options]
 */
export async function request(path, query = {}, options = {}) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value)).toString();
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  // The address is relative, so that a proxy may serve everything under a path.
  const response = await fetch(`v1/${path}${given && "?"}${given}`, { signal: AbortSignal.timeout(PATIENCE), cache: "no-store", ...options, headers });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(response.status, answer.error ?? `HTTP ${response.status}`);
}

export const get = async (path, query) => (await request(path, query)).json();

export async function post(path, body) {
  return (await request(path, {}, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) })).json();
}

/** Saves an answer as a file. A plain link could not carry the token. */
export async function download(name, path, query) {
  const address = URL.createObjectURL(await (await request(path, query, { signal: null })).blob());
  el("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), PATIENCE);
}
