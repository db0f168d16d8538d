// Numbers and times as text. What is unknown is a dash, never a zero. Times are in the server's zone.

import { state } from "./state.js";

export const HOUR = 3600_000;
const UNKNOWN = "–";

// Making a formatter is slow.
const formatters = new Map();
function formatter(Kind, options) {
  const locale = state.language === "ko" ? "ko-KR" : "en-GB";
  const key = locale + JSON.stringify(options);
  if (!formatters.has(key)) formatters.set(key, new Kind(locale, options));
  return formatters.get(key);
}

const formatNumber = (value, options) => (Number.isFinite(value) ? formatter(Intl.NumberFormat, options).format(value) : UNKNOWN);

export const number = (value, digits = 0) => formatNumber(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });
export const rough = (value) => formatNumber(value, { maximumSignificantDigits: 3 });
export const percent = (share) => formatNumber(share, { style: "percent" });
export const chance = (share) => formatNumber(share, { style: "percent", maximumSignificantDigits: 2 });
export const signedPercent = (share) => formatNumber(share, { style: "percent", maximumFractionDigits: 1, signDisplay: "exceptZero" });

/** @param {Record<string, number>} counts by kind */
export const sum = (counts) => Object.values(counts).reduce((total, count) => total + count, 0);

/** Hours and minutes, as in 4:05. */
export const duration = (seconds) => `${Math.floor(seconds / 3600)}:${String(Math.floor(seconds / 60) % 60).padStart(2, "0")}`;

/** As in "5 minutes ago". */
export function ago(millis) {
  const seconds = Math.max(millis, 0) / 1000;
  const [unit, length] = seconds < 120 ? ["second", 1] : seconds < 7200 ? ["minute", 60] : seconds < 172800 ? ["hour", 3600] : ["day", 86400];
  return formatter(Intl.RelativeTimeFormat, { numeric: unit === "second" ? "auto" : "always" }).format(-Math.floor(seconds / length), unit);
}

/** The server's time zone, or UTC if the browser does not know it. */
export function timeZone() {
  try {
    formatter(Intl.DateTimeFormat, { timeZone: state.status.time_zone });
    return state.status.time_zone;
  } catch {
    return "UTC";
  }
}

const formatTime = (time, options) =>
  time ? formatter(Intl.DateTimeFormat, { ...options, hourCycle: "h23", timeZone: timeZone() }).format(new Date(time)) : UNKNOWN;

const minutes = { hour: "2-digit", minute: "2-digit" };
const date = { month: "short", day: "numeric" };

export const clockTime = (time) => formatTime(time, minutes);
export const exactTime = (time) => formatTime(time, { ...minutes, second: "2-digit" });
export const shortDate = (time) => formatTime(time, date);
export const dayAndTime = (time) => formatTime(time, { ...date, ...minutes });
export const fullTime = (time) => formatTime(time, { year: "numeric", weekday: "short", ...date, ...minutes });

/** The hour that starts at a time, as in "3 Mar, 07:00–08:00". */
export const hourSpan = (start) => `${dayAndTime(start)}–${clockTime(new Date(start).getTime() + HOUR)}`;
