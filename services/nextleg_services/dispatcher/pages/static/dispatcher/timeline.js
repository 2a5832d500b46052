// The selected truck: why its route last changed, and its ETA bands against its windows.

import { byId, element, fill, syncRows } from "../common/dom.js";
import { stopRisk, stopSubtitle, stopTitle } from "../common/stops.js";
import { HOUR_MS, MINUTE_MS, local, nowMs, spanText, timeText, toMs } from "../common/time.js";
import { labelActions } from "./orders.js";

const TICK_MINUTES = [15, 30, 60, 120, 180, 360, 720, 1440];
const TICK_ROOM_PX = 64;

const panel = byId("truck");

/** `route` is undefined while it loads. */
export function showTruck(truck, route) {
  panel.hidden = !truck;
  if (!truck) return;
  const header = panel.querySelector("header");
  header.dataset.level = truck.level;
  fill(header, {
    title: truck.title,
    status: truck.status,
    facts: truck.facts,
    service: truck.inService ? "Take out of service" : "Put in service",
    reason: route?.reason && `Last change: ${route.reason}`,
  });
  const rows = route ? toRows(route) : [];
  panel.querySelector(".heading").hidden = !rows.length;
  fill(panel, { footnote: !rows.length && (route ? "This truck has no stops." : "Loading…") });
  const scale = timeScale(rows);
  showAxis(scale);
  syncRows(panel.querySelector("ol"), rows, {
    key: (row) => row.key,
    template: "stop-row",
    update: (line, row) => updateRow(line, row, scale),
  });
}

function toRows({ serving, stops, breaks, home }) {
  const ahead = stops.map((stop, at) => stopRow(stop, at + 1, stop.firm ? "firm" : "provisional"));
  const rests = breaks.map(({ start, duration_s: durationS }, at) => ({
    key: `break ${at}`,
    number: "‖",
    title: "Break",
    eta: start,
    eta_low: start,
    eta_high: toMs(start) + 1000 * durationS,
    on_time_probability: null,
  }));
  for (const rest of rests) {
    const after = ahead.findIndex((row) => toMs(row.eta) > toMs(rest.eta));
    ahead.splice(after < 0 ? ahead.length : after, 0, rest);
  }
  return [
    ...serving.map((stop) => stopRow(stop, "●", "arrived")),
    ...ahead,
    ...(home ? [{ ...home, key: "home", number: "⌂", title: "Depot" }] : []),
  ];
}

const stopRow = (stop, number, standing) => ({
  ...stop,
  key: stop.stop_id,
  number,
  standing,
  title: stopTitle(stop),
  subtitle: stopSubtitle(stop),
});

/** From now to the last arrival, with the windows that close within an hour of it. */
function timeScale(rows) {
  const arrivals = rows.flatMap((row) => [toMs(row.eta_low), toMs(row.eta_high)]);
  const [firstMs, lastMs] = [Math.min(nowMs(), ...arrivals), Math.max(nowMs(), ...arrivals)];
  const ends = rows.filter((row) => row.window_end).map((row) => toMs(row.window_end));
  const startMs = Math.max(firstMs, Math.min(lastMs, ...arrivals) - HOUR_MS);
  const endMs = Math.max(startMs + HOUR_MS, lastMs, ...ends.filter((ms) => ms < lastMs + HOUR_MS));
  const marginMs = (endMs - startMs) / 20;
  const [fromMs, untilMs] = [startMs - marginMs, endMs + marginMs].map(Math.round);
  const percent = (time) => (100 * (toMs(time) - fromMs)) / (untilMs - fromMs);
  return { fromMs, untilMs, percent };
}

function showAxis({ fromMs, untilMs, percent }) {
  const axis = panel.querySelector(".axis");
  const leastMs = ((untilMs - fromMs) * TICK_ROOM_PX) / axis.clientWidth;
  const stepMs = MINUTE_MS * TICK_MINUTES.find((minutes) => minutes * MINUTE_MS >= leastMs);
  // Round times on the site's clocks, whose offset need not be whole hours.
  const { date, clock } = local(fromMs);
  const offsetMs = toMs(`${date}T${clock}Z`) - Math.floor(fromMs / MINUTE_MS) * MINUTE_MS;
  const ticks = [];
  for (let ms = fromMs + stepMs - ((fromMs + offsetMs) % stepMs); ms < untilMs; ms += stepMs) {
    ticks.push(element("span", {}, local(ms).clock));
    ticks.at(-1).style.left = `${percent(ms)}%`;
  }
  axis.replaceChildren(...ticks);
}

function updateRow(line, row, scale) {
  const risk = stopRisk(row);
  line.dataset.level = risk.level;
  line.classList.toggle("firm", ["firm", "arrived"].includes(row.standing));
  line.classList.toggle("aside", !row.order_id);
  fill(line, {
    number: row.number,
    title: row.title,
    subtitle: row.subtitle,
    window: spanText(row.window_start, row.window_end),
    eta: timeText(row.eta),
    risk: risk.text || (row.standing === "arrived" && "Arrived"),
  });
  const actions = line.querySelector(".actions");
  actions.dataset.key = row.order_id;
  for (const button of labelActions(line, row.title)) button.hidden = !row.order_id;
  drawTrack(line.querySelector(".track"), row, scale);
}

function drawTrack(track, row, { fromMs, untilMs, percent }) {
  const [window, band, tick, now] = track.children;
  const place = (bar, start, end) => {
    const [left, right] = [percent(start), percent(end ?? start)];
    bar.hidden = right < 0 || left > 100;
    bar.style.left = `${Math.max(left, 0)}%`;
    if (end) bar.style.right = `${100 - Math.min(right, 100)}%`;
  };
  const [opensMs, closesMs] = [row.window_start ?? fromMs, row.window_end ?? untilMs].map(toMs);
  place(window, opensMs, closesMs);
  window.hidden ||= !row.window_start && !row.window_end;
  window.classList.toggle("open-start", opensMs <= fromMs);
  window.classList.toggle("open-end", closesMs >= untilMs);
  place(band, row.eta_low, row.eta_high);
  place(tick, row.eta);
  place(now, nowMs());
  const words = [spanText(row.eta_low, row.eta_high), row.standing].filter(Boolean).join(", ");
  track.ariaLabel = track.title = words;
}
