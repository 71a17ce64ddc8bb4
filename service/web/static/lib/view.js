// What a page receives: the plant, the address's settings, and the means to load figures and add cards.

import { can, follow, get, queryString } from "./api.js";
import { Card } from "./card.js";
import { h } from "./dom.js";
import { resolvePeriod } from "./period.js";

const REFRESH_MS = 30_000;

export class View {
  #page;
  #cards = [];
  #requests = new Map();
  #closing = new AbortController();
  #timer = setInterval(() => this.#refresh(), REFRESH_MS);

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
    const card = new Card(options, () => (this.#page.period ? `${this.period.first} ${this.period.last}` : ""));
    if (options.refresh !== false) this.#cards.push(card);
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

  /** The address of a page, with the period that was chosen. */
  link(path, params) {
    return `#/${path}${queryString({ period: this.params.period, ...params })}`;
  }

  /** Changes some of the address's settings, which draws the page again. */
  go(changes) {
    location.hash = this.link(this.#page.path, { ...this.params, ...changes });
  }

  redraw() {
    dispatchEvent(new Event("hashchange"));
  }

  close() {
    clearInterval(this.#timer);
    this.#closing.abort();
  }

  #refresh() {
    if (!document.hidden) this.#cards.forEach((card) => card.refresh());
  }
}
