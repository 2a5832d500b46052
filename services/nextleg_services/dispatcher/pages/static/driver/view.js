// Showing the driver's trip.

import { byId, fill, setText, syncRows } from "../common/dom.js";
import { stopRisk, stopSubtitle, stopTitle } from "../common/stops.js";
import { durationText, spanText, timeText } from "../common/time.js";

const SETTLE_MS = 800;
const card = byId("stop");

export function showTrip(trip) {
  const { route, stops, current } = trip;
  if (!route) return;
  showChange(trip);
  showLast(trip.memory.last);
  card.hidden = !current;
  byId("blank").hidden = Boolean(current);
  if (current) showStop(current, current.stop_id === stops[0].stop_id);
  else showNoStops(route.home);
  showLater(stops.filter((stop) => stop.stop_id !== current.stop_id), route);
}

export function showBlank(title, detail, place = null) {
  const blank = byId("blank");
  const link = blank.querySelector("a");
  blank.hidden = false;
  blank.querySelector(".spinner").hidden = true;
  fill(blank, { title, detail });
  link.hidden = !place;
  if (place) link.href = navigationUrl(place);
}

export function showSignal(level, text) {
  byId("signal").dataset.level = level;
  setText(byId("signal"), text);
}

function showNoStops(home) {
  if (home) showBlank("No stops left", `Back at the depot at ${timeText(home.eta)}.`, home);
  else showBlank("No stops for now", "New ones will appear here by themselves.");
}

function showChange({ route, memory, hasUnseenChange }) {
  if (hasUnseenChange && byId("change").hidden && !card.hidden) settle();
  byId("change").hidden = !hasUnseenChange;
  const title = memory.acknowledged ? "Your route has changed" : "You have a new route";
  if (hasUnseenChange) fill(byId("change"), { title, reason: route.reason });
}

function showStop(stop, isNext) {
  if (card.dataset.key && card.dataset.key !== stop.stop_id) settle();
  const risk = stopRisk(stop);
  Object.assign(card.dataset, { key: stop.stop_id, level: risk.level });
  card.classList.toggle("there", stop.isThere);
  byId("arrived").ariaDisabled = stop.isThere;
  byId("navigate").href = navigationUrl(stop);
  fill(card, {
    label: (stop.isThere && "You are at") || (isNext ? "Next stop" : "Out of turn"),
    title: stopTitle(stop),
    subtitle: stopSubtitle(stop),
    etaLabel: stop.isServed ? "Arrived" : "ETA",
    eta: timeText(stop.eta),
    band: !stop.isThere && spanText(stop.eta_low, stop.eta_high),
    window: spanText(stop.window_start, stop.window_end) || "Any time",
    risk: risk.text,
    notes: stop.notes,
  });
}

/** After the card has changed or moved, a tap already on its way must not finish a stop. */
function settle() {
  const [buttons, focused] = [card.querySelector("fieldset"), document.activeElement];
  if (buttons.disabled) return;
  buttons.disabled = true;
  setTimeout(() => {
    buttons.disabled = false;
    if (buttons.contains(focused) && document.activeElement === document.body) focused.focus();
  }, SETTLE_MS);
}

function showLast(last) {
  byId("last").hidden = !last;
  if (!last) return;
  const [what, verb] = last.what === "done" ? ["Done", "It failed"] : ["Failed", "It was done"];
  fill(byId("last"), { what: `${what}: ${stopTitle(last.stop)}`, verb });
}

function showLater(stops, { breaks, home }) {
  const list = byId("later").querySelector("ol");
  const plans = breaks.map(
    (rest) => `Break of ${durationText(1000 * rest.duration_s)} at ${timeText(rest.start)}.`,
  );
  if (home && !card.hidden) plans.push(`Back at the depot at ${timeText(home.eta)}.`);
  byId("later-title").hidden = list.hidden = !stops.length;
  byId("later").hidden = !stops.length && !plans.length;
  fill(byId("later"), { footnote: plans.join(" ") });
  syncRows(list, stops, {
    key: (stop) => stop.stop_id,
    template: "later-row",
    update(row, stop) {
      const { level, text } = stopRisk(stop);
      const window = spanText(stop.window_start, stop.window_end);
      const detail = [stopSubtitle(stop), window, !stop.firm && "order may change"];
      row.dataset.level = level;
      fill(row, {
        eta: timeText(stop.eta),
        title: stopTitle(stop),
        risk: text,
        detail: detail.filter(Boolean).join(" · "),
      });
    },
  });
}

/** Android lets the driver choose the app, which may be one made for trucks. */
function navigationUrl({ lat, lon }) {
  const place = `${lat.toFixed(6)},${lon.toFixed(6)}`;
  if (/Android/.test(navigator.userAgent)) return `geo:${place}?q=${place}`;
  if (/iPhone|iPad/.test(navigator.userAgent)) return `https://maps.apple.com/?daddr=${place}`;
  return `https://www.google.com/maps/dir/?api=1&destination=${encodeURIComponent(place)}`;
}
