/** Runs a job again and again, never twice at once, and at once when the page comes into view. */
export class Repeating {
  #timer;
  #isRunning = false;
  #isWanted = false;

  /** `onOutcome` is given the job's error, or null. */
  constructor(job, everyMs, onOutcome) {
    Object.assign(this, { job, everyMs, onOutcome });
    document.addEventListener("visibilitychange", () => document.hidden || this.now());
    addEventListener("online", () => this.now());
  }

  async now() {
    this.#isWanted = true;
    if (this.#isRunning) return;
    clearTimeout(this.#timer);
    this.#isRunning = true;
    while (this.#isWanted) {
      this.#isWanted = false;
      this.onOutcome(await this.job().then(() => null, (error) => error));
    }
    this.#isRunning = false;
    this.#timer = setTimeout(() => this.now(), this.everyMs);
  }
}
