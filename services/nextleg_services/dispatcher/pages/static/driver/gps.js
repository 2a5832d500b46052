// The phone as the truck's tracker. Browsers give positions only while the page is in view.

import { RequestError, send } from "../common/api.js";
import { byId, setText } from "../common/dom.js";
import { Repeating } from "../common/repeating.js";

const EVERY_MS = 10_000;
const KEPT_FOR_MS = 3_600_000;
const FINE_AND_FRESH = { enableHighAccuracy: true, maximumAge: EVERY_MS / 2, timeout: EVERY_MS };

export function offerGps(url, memory) {
  const [box, status] = byId("gps").querySelectorAll("input, p");
  let unsent = [];
  let screenLock = null;

  async function report() {
    if (!box.checked || document.hidden) return;
    if (screenLock?.released ?? true) screenLock = await keepScreenOn();
    unsent = [...unsent, await locate()].filter((fix) => Date.now() - fix.timestamp < KEPT_FOR_MS);
    if (box.checked) await send("POST", url, unsent.map(toFix));
    unsent = [];
  }

  const reporting = new Repeating(report, EVERY_MS, (error) => {
    setText(status, box.checked ? statusText(error) : "");
  });
  box.onchange = () => {
    memory.sharesPosition = box.checked;
    if (!box.checked) screenLock?.release();
    unsent = [];
    reporting.now();
  };
  byId("gps").hidden = false;
  box.disabled = !isSecureContext;
  box.checked = isSecureContext && memory.sharesPosition;
  if (isSecureContext) reporting.now();
  else setText(status, "Browsers allow this only at an https:// address.");
}

const keepScreenOn = () => navigator.wakeLock?.request("screen").catch(() => null);

const locate = () =>
  new Promise((...ends) => navigator.geolocation.getCurrentPosition(...ends, FINE_AND_FRESH));

const toFix = ({ timestamp, coords }) => ({
  age_s: Math.max(0, Date.now() - timestamp) / 1000,
  lat: coords.latitude,
  lon: coords.longitude,
  speed_m_s: coords.speed >= 0 ? coords.speed : null,
  heading_deg: coords.heading,
  accuracy_m: coords.accuracy,
});

function statusText(error) {
  if (!error) return "It is sent while this page is on the screen.";
  if (error instanceof RequestError) return "Positions are waiting for a signal.";
  const isForbidden = error.code === error.PERMISSION_DENIED;
  return isForbidden ? "Allow this page to use your location." : "The phone has no position yet.";
}
