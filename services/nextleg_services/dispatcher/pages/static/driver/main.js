// The driver's page, put together. Its address is /driver#vehicle=ID&token=TOKEN.

import { useToken } from "../common/api.js";
import { onActions } from "../common/dom.js";
import { Cab } from "./cab.js";
import { offerGps } from "./gps.js";
import { memoryOf } from "./memory.js";
import { showBlank, showSignal } from "./view.js";

const NOTHING_YET = { outbox: [], reported: {}, acknowledged: 0, sharesPosition: false };

const link = new URLSearchParams(location.hash.slice(1));
const vehicleId = link.get("vehicle");
addEventListener("hashchange", () => location.reload());

if (vehicleId) {
  useToken(link.get("token"));
  const memory = memoryOf(vehicleId, NOTHING_YET);
  const cab = new Cab(vehicleId, memory);
  onActions(document.querySelector("main"), cab.actions);
  cab.start();
  offerGps(`${cab.cabUrl}/positions`, memory);
  keepFiles().catch(console.warn);
} else {
  showSignal("quiet", "No truck");
  showBlank("This link names no truck", "Ask the dispatcher for your truck's link.");
}

async function keepFiles() {
  if (!navigator.serviceWorker) return;
  await navigator.serviceWorker.register("driver-worker.js", { scope: "driver" });
  const loaded = performance.getEntriesByType("resource").map(({ name }) => name);
  const { active } = await navigator.serviceWorker.ready;
  active.postMessage([...new Set([location.href.split("#")[0], ...loaded])]);
}
