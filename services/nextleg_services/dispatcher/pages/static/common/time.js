// Times on the site's clocks, wherever the browser is. "Now" is what the services say it is.

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;

let parts, dayName;
let heard = { nowMs: Date.now(), atMs: Date.now(), ticks: true };

export function useZone(timeZone) {
  const digits = { month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit" };
  parts = new Intl.DateTimeFormat("en", { timeZone, year: "numeric", hourCycle: "h23", ...digits });
  const words = { weekday: "short", day: "numeric", month: "short" };
  dayName = new Intl.DateTimeFormat("en-GB", { timeZone, ...words });
}

/** A clock that follows the feeds stands still between them. */
export function hearClock({ now, simulated }, atMs = Date.now()) {
  heard = { nowMs: toMs(now), atMs, ticks: !simulated };
}

export const nowMs = () => heard.nowMs + (heard.ticks ? Date.now() - heard.atMs : 0);

export const toMs = (time) => new Date(time).getTime();

/** `{ date: "2025-03-11", clock: "09:30" }` */
export function local(time) {
  const pairs = parts.formatToParts(toMs(time)).map(({ type, value }) => [type, value]);
  const { year, month, day, hour, minute } = Object.fromEntries(pairs);
  return { date: `${year}-${month}-${day}`, clock: `${hour}:${minute}` };
}

export const dayText = (time) => dayName.format(toMs(time));

/** The time of day, with the day if it is not that of `sameDayAs`. */
export function timeText(time, sameDayAs = nowMs()) {
  const { date, clock } = local(time);
  return date === local(sameDayAs).date ? clock : `${dayText(time)} ${clock}`;
}

export function spanText(start, end) {
  if (start && end) return `${timeText(start)}–${timeText(end, start)}`;
  if (start) return `from ${timeText(start)}`;
  return end ? `by ${timeText(end)}` : "";
}

export function durationText(ms) {
  const minutes = Math.max(1, Math.round(ms / MINUTE_MS));
  if (minutes < 90) return `${minutes} min`;
  const hours = Math.round(minutes / 60);
  return hours < 48 ? `${hours} h` : `${Math.round(hours / 24)} days`;
}
