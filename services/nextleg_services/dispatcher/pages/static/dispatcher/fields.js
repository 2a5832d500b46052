// Between what a form shows and what the API takes. A field left as shown keeps its exact value.

import { HOUR_MS, local, nowMs, toMs } from "../common/time.js";

const LONGEST_OVERNIGHT_MS = 12 * HOUR_MS;

export const placeText = (place) =>
  place?.lat == null ? "" : `${place.lat.toFixed(6)}, ${place.lon.toFixed(6)}`;

export function parsePlace(text) {
  const match = text.match(/^\s*(-?\d+(?:\.\d+)?)\s*[,; ]\s*(-?\d+(?:\.\d+)?)\s*$/);
  return match && { lat: Number(match[1]), lon: Number(match[2]) };
}

export function readPlace({ place }, before) {
  if (place.value === placeText(before)) return before;
  const typed = parsePlace(place.value);
  if (!typed) throw new Error("Click the place on the map, or type it as in 52.0907, 5.1214.");
  return typed;
}

export const amountsText = (amounts = []) => amounts.join(" / ");

export function readAmounts({ amounts }) {
  const parts = amounts.value.trim() ? amounts.value.split("/") : [];
  if (!parts.every((part) => /^\s*\d+(\.\d+)?\s*$/.test(part))) {
    throw new Error("Write an amount as 1200 or 0.5, and several kinds as 1200 / 2.");
  }
  return parts.map(Number);
}

export const spanValues = (start, end) => ({
  day: local(start ?? end ?? nowMs()).date,
  from: start ? local(start).clock : "",
  until: end ? local(end).clock : "",
});

/** The API reads times with no offset on the site's clocks. 23:00 to 01:00 runs past midnight. */
export function readSpan(fields, start = null, end = null) {
  const shown = Object.entries(spanValues(start, end));
  if (shown.every(([name, value]) => fields[name].value === value)) return [start, end];
  const [from, until] = [fields.from, fields.until].map(
    ({ value }) => (value && `${fields.day.value}T${value}`) || null,
  );
  if (!from || !until || from <= until) return [from, until];
  const nextDay = new Date(toMs(`${until}Z`) + 24 * HOUR_MS);
  if (nextDay - toMs(`${from}Z`) > LONGEST_OVERNIGHT_MS) {
    throw new Error(`${fields.until.value} is before ${fields.from.value}.`);
  }
  return [from, nextDay.toISOString().slice(0, 16)];
}
