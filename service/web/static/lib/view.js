// What a page receives: the plant, the address's settings, and the means to load figures and add cards.

import { can, follow, get, queryString } from "./api.js";
import { Card } from "./card.js";
import { h } from "./dom.js";
import { resolvePeriod } from "./period.js";

const REFRESH_MS = 30_000;
const RETRY_MS = 5_000;

export class View {
  #page;
  #cards = [];
  #refreshed = [];
  #isEdited = false;
  #requests = new Map();
  #closing = new AbortController();
  #timers = [
    setInterval(() => this.#refresh(), REFRESH_MS),
    setInterval(() => document.hidden || this.#cards.forEach((card) => card.retry()), RETRY_MS),
  ];

  heading = h("h1", { tabindex: -1 });
  grid = h("div", { class: "grid" });
  /** Beside the period picker: the place for a page's own choices. */
  controls = h("div", { class: "controls" });
  signal = this.#closing.signal;

  constructor(page, params, plant) {
    this.#page = page;
    this.params = params;
    this.plant = plant;
    this.heading.textContent = page.title;
    document.addEventListener("visibilitychange", () => this.#refresh(), { signal: this.signal });
    this.grid.addEventListener("input", () => (this.#isEdited = true));
    // The browser does nothing for a link to the address that it is at, but whoever clicks it wants today's answer.
    const again = ({ target }) => target.closest("a")?.href === location.href && this.redraw();
    document.addEventListener("click", again, { signal: this.signal });
  }

  /** `{range: {from, to}, days, label}`, calculated each time, since a wall screen stays open past midnight. */
  get period() {
    return resolvePeriod(this.params.period, this.#page.period ?? "today");
  }

  /** GET with the period's `from` and `to`, if the page has one. Cards that ask the same share one request. */
  get(path, params) {
    params = { ...(this.#page.period && this.period.range), ...params };
    const address = path + queryString(params);
    if (!this.#requests.has(address)) {
      this.#requests.set(
        address,
        get(path, params, this.signal).finally(() => this.#requests.delete(address)),
      );
    }
    return this.#requests.get(address);
  }

  /** Adds a Card. It is refreshed twice a minute, since late data can change any period, unless it has `refresh: false`. */
  card(options) {
    const card = new Card({ ...options, signal: this.signal }, () => (this.#page.period ? `${this.period.first} ${this.period.last}` : ""));
    this.#cards.push(card);
    if (options.refresh !== false) this.#refreshed.push(card);
    this.grid.append(card.element);
    return card;
  }

  /** Adds a card for each of `options`, and shows every state of the live view in them. */
  live(...options) {
    const cards = options.map((each) => this.card({ ...each, live: true }));
    const lost = new Error("The live connection is lost. Trying again.");
    follow(
      "/v1/live/stream",
      this.signal,
      (live) => (live.plant_version > this.plant.version ? this.redraw() : cards.forEach((card) => card.show(live))),
      () => cards.forEach((card) => card.fail(lost)),
    );
  }

  /** Whether the person or the key has that scope. Hide what they may not do. */
  can(scope) {
    return can(scope);
  }

  /** The address of a page, with the period that was chosen. A link to something on it takes the period that is shown. */
  link(path, params) {
    const period = this.params.period ?? (params && path !== this.#page.path ? this.#page.period : null);
    return `#/${path}${queryString({ period, ...params })}`;
  }

  /** Changes some of the address's settings, which draws the page again. */
  go(changes) {
    location.hash = this.link(this.#page.path, { ...this.params, ...changes });
  }

  redraw() {
    dispatchEvent(new Event("hashchange"));
  }

  close() {
    this.#timers.forEach((timer) => clearInterval(timer));
    this.grid.ariaBusy = "true"; // it stays in sight until the next page is drawn
    this.#closing.abort();
  }

  /** A changed plant draws the page again, unless that would lose what someone has entered. */
  async #refresh() {
    if (document.hidden) return;
    const plant = await get("/v1/plant", {}, this.signal).catch(() => this.plant); // the cards report a failure
    if (this.signal.aborted) return;
    if (plant.version > this.plant.version && !this.#isEdited) return this.redraw();
    this.plant = plant;
    this.#refreshed.forEach((card) => card.refresh());
  }
}
