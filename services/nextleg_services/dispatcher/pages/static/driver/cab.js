// The driver's page at work: routes in, reports and acknowledgements out.

import { get, path } from "../common/api.js";
import { openForm } from "../common/dialogs.js";
import { byId, counted, fill, setText } from "../common/dom.js";
import { Repeating } from "../common/repeating.js";
import { stopTitle } from "../common/stops.js";
import { hearClock, nowMs, useZone } from "../common/time.js";
import { Outbox } from "./outbox.js";
import { listen } from "./stream.js";
import { Trip } from "./trip.js";
import { showBlank, showSignal, showTrip } from "./view.js";

const RECONNECT_MS = 3000;
const BUZZ_MS = [200, 100, 200];

export class Cab {
  #isShutOut = false;

  constructor(vehicleId, memory) {
    this.memory = memory;
    this.url = path`v1/vehicles/${vehicleId}`;
    this.cabUrl = path`ui/cabs/${vehicleId}`;
    this.trip = new Trip(memory);
    this.outbox = new Outbox(memory, {
      onChange: (error) => this.#showWaiting(error),
      onRefused: ({ body, title }) => this.#refused(body, title),
    });
  }

  start() {
    if (this.memory.cab) this.#useCab();
    this.#show();
    new Repeating(() => this.#connect(), RECONNECT_MS, (error) => this.#lost(error)).now();
    this.outbox.sending.now();
  }

  actions = {
    arrived: () => this.trip.current.isThere || this.#report(this.trip.current, "arrived"),
    done: () => this.#report(this.trip.current, "done"),
    failed: () => this.#askWhy(this.trip.current),
    correct: () => {
      const { stop, what } = this.memory.last;
      if (what === "done") this.#askWhy(stop);
      else this.#report(stop, "done");
    },
    choose: (stopId) => {
      this.trip.chosenId = stopId;
      this.#show();
      scrollTo(0, 0);
    },
    acknowledge: () => {
      const { version } = this.trip.route;
      this.memory.acknowledged = version;
      this.outbox.add({ url: `${this.url}/acknowledgements`, body: { version } });
      this.#show();
    },
  };

  async #connect() {
    const [cab, route] = await Promise.all([get(this.cabUrl), get(`${this.url}/route`)]);
    this.memory.cab = { ...cab, heardAtMs: Date.now() };
    this.#isShutOut = false;
    this.#useCab();
    this.trip.take(route);
    this.memory.acknowledged = Math.max(this.memory.acknowledged, cab.acknowledged_version);
    this.#show();
    this.outbox.sending.now();
    await listen(`${this.url}/events`, {
      onOpen: () => showSignal("fine", "Live"),
      onRoute: (pushed) => this.#take(pushed),
    });
  }

  #take(route) {
    const changedBefore = this.trip.route.changed_in_version;
    if (!this.trip.take(route)) return;
    if (this.memory.cab.clock.simulated) hearClock({ now: route.planned_at, simulated: true });
    const mayBuzz = navigator.userActivation?.hasBeenActive;
    if (mayBuzz && route.changed_in_version > changedBefore) navigator.vibrate?.(BUZZ_MS);
    this.#show();
  }

  #useCab() {
    const { name, clock, heardAtMs } = this.memory.cab;
    useZone(clock.zone);
    hearClock(clock, heardAtMs);
    fill(byId("top"), { name });
    document.title = `${name} · nextleg`;
  }

  #lost(error) {
    this.#isShutOut = error?.isUnauthorized || error?.status === 404;
    showSignal("late", this.#isShutOut ? "No access" : "No signal");
    if (this.#isShutOut) showBlank("This link does not work", "Ask the dispatcher for a new one.");
    else if (!this.trip.route) showBlank("No signal", "Your route will appear when there is one.");
    this.#show();
  }

  #show() {
    document.body.classList.toggle("shut-out", this.#isShutOut);
    if (!this.#isShutOut) showTrip(this.trip);
  }

  #askWhy(stop) {
    openForm("fail-form", {
      texts: { title: `Why did ${stopTitle(stop)} fail?` },
      submit: ({ cause, note }) =>
        this.#report(stop, "failed", [cause.value, note.value].filter(Boolean).join(": ")),
    });
  }

  #report(stop, what, note = "") {
    const time = this.memory.cab.clock.simulated ? null : new Date(nowMs()).toISOString();
    const body = { stop_id: stop.stop_id, what, note, time };
    this.outbox.add({ url: `${this.url}/reports`, body, title: stopTitle(stop) });
    this.trip.note(stop, what);
    setText(byId("problem"), "");
    this.#show();
  }

  #showWaiting(error) {
    const count = error ? this.outbox.reportCount : 0;
    const saved = `${counted(count, "report")} saved on this phone`;
    setText(byId("waiting"), count ? `${saved}, to be sent when there is a signal.` : "");
  }

  #refused({ stop_id: stopId, what }, title) {
    if (!stopId) return;
    this.trip.forget(stopId);
    setText(byId("problem"), `Your "${what}" for ${title} was not taken. Tell the dispatcher.`);
    this.#show();
  }
}
