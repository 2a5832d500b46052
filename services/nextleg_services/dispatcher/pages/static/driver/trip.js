// The route as the driver should see it: the newest version, less what they have reported since.

export class Trip {
  #isHeard = false;

  constructor(memory) {
    this.memory = memory;
    this.chosenId = null;
  }

  /** Whether it was newer. What is remembered gives way to the server, whose state may be new. */
  take(route) {
    const known = this.memory.route;
    if (this.#isHeard && route.version <= known.version) return false;
    this.#isHeard = true;
    if (route.version < known?.version) this.memory.acknowledged = 0;
    const listed = new Set([...route.serving, ...route.stops].map((stop) => stop.stop_id));
    const reported = Object.entries(this.memory.reported);
    // GPS has seen the truck leave, and taken the stop for done.
    const left = known?.serving.find(({ stop_id: id }) => !listed.has(id));
    if (left && !this.#hasFinished(left)) this.memory.last = { stop: left, what: "done" };
    this.memory.reported = Object.fromEntries(reported.filter(([id]) => listed.has(id)));
    this.memory.route = withoutRoads(route);
    if (route.changed_in_version !== known?.changed_in_version) this.chosenId = null;
    return true;
  }

  get route() {
    return this.memory.route;
  }

  get hasUnseenChange() {
    return this.route?.changed_in_version > this.memory.acknowledged;
  }

  /** Those that the truck is at come first. */
  get stops() {
    const { route, reported } = this.memory;
    const all = route ? [...route.serving, ...route.stops] : [];
    // Failing either half of a shipment ends both.
    const failed = all.filter((stop) => reported[stop.stop_id] === "failed");
    const open = all
      .map((stop, at) => ({ ...stop, isServed: at < route.serving.length }))
      .map((stop) => ({ ...stop, isThere: stop.isServed || reported[stop.stop_id] === "arrived" }))
      .filter((stop) => reported[stop.stop_id] !== "done")
      .filter((stop) => !failed.some((other) => other.order_id === stop.order_id));
    return open.sort((one, other) => other.isThere - one.isThere);
  }

  get current() {
    const { stops } = this;
    return stops.find((stop) => stop.stop_id === this.chosenId) ?? stops[0];
  }

  note(stop, what) {
    this.memory.reported = { ...this.memory.reported, [stop.stop_id]: what };
    if (what !== "arrived") this.memory.last = { stop, what };
  }

  forget(stopId) {
    this.memory.reported = { ...this.memory.reported, [stopId]: undefined };
    if (this.memory.last?.stop.stop_id === stopId) this.memory.last = null;
  }

  #hasFinished(stop) {
    return ["done", "failed"].includes(this.memory.reported[stop.stop_id]);
  }
}

const withoutRoads = (route) => ({
  ...route,
  stops: route.stops.map((stop) => ({ ...stop, arcs: [] })),
  home: route.home && { ...route.home, arcs: [] },
});
