// What both pages say about a stop.

import { durationText, toMs } from "./time.js";

const AT_RISK_BELOW = 0.8;
const KINDS = { pickup: "Pick up", collection: "Collect" };

export const stopTitle = (stop) => stop.name || stop.order_id;

export const stopSubtitle = (stop) =>
  [KINDS[stop.kind], stop.name && stop.order_id].filter(Boolean).join(" · ");

/** `level` is "late", "risk" or "fine". */
export function stopRisk({ late, on_time_probability: chance, eta, window_end: end }) {
  if (late) {
    const overMs = end ? toMs(eta) - toMs(end) : 0;
    return { level: "late", text: overMs > 0 ? `${durationText(overMs)} late` : "Late" };
  }
  if (chance !== null && chance < AT_RISK_BELOW) {
    return { level: "risk", text: `${Math.floor(100 * chance)}% on time` };
  }
  return { level: "fine", text: "" };
}
