// A card loads its own figures, so that one slow or failing request does not affect the others.

import { saveCsv } from "./csv.js";
import { fill, h } from "./dom.js";
import { time } from "./format.js";
import { failure, muted, notice } from "./ui.js";

const FOCUSABLE = "a, button, summary, [tabindex]";
const MAX_PAUSE_MS = 300_000; // a mouse left on a wall screen must not freeze it

/** Whether the service was away or busy, and did not refuse the question itself. */
export const mayPass = ({ problem }) => problem !== undefined && (Boolean(problem.busy) || !(problem.status < 500));

export class Card {
  #options;
  #loading = false;
  #failed = false;
  #shown; // {data, json, at}
  #body = h("div", { class: "stack" });
  #problem = h("div", { hidden: true });
  #download = h("button", { class: "quiet", hidden: true }, "↓ CSV");

  /**
   * `show(data)` gives the content for what `load()` gave; a `live` card is fed by a stream, and one with neither
   * has fixed content. `csv(data)` gives the rows to download. `span` is its width in twelfths.
   */
  constructor(options, periodLabel) {
    const { title, note, span, csv, actions } = (this.#options = options);
    this.#download.ariaLabel = `Download ${title} as CSV`;
    this.#download.onclick = () => saveCsv(`${title} ${periodLabel()}`.trim(), csv(this.#shown.data));
    const tools = h("div", { class: "controls" }, actions, this.#download);
    const header = title && h("header", {}, h("div", {}, h("h2", {}, title), note && muted(note)), tools);
    const attributes = { class: "card", "aria-label": title, style: { "--span": span ?? 12 } };
    this.element = h("section", attributes, header, this.#problem, this.#body);
    if (options.load) this.reload();
    else if (options.live) this.element.ariaBusy = "true";
    else fill(this.#body, options.show?.());
  }

  /** Like `reload`, but not while the user is pointing at the card or has selected something in it. */
  refresh() {
    const inUse = this.#body.querySelector(":focus-visible, [data-paged], details[open], [data-zoomed], .hoverlayer > *");
    const selected = !getSelection().isCollapsed && getSelection().containsNode(this.#body, true);
    const wait = (inUse || selected) && Date.now() - this.#shown?.at < MAX_PAUSE_MS;
    if (this.#options.load && !wait) this.reload();
  }

  /** Tries again if the last attempt to load failed for a cause that may pass. */
  retry() {
    if (this.#failed && this.#options.load) this.reload();
  }

  async reload() {
    if (this.#loading) return;
    this.#loading = true;
    if (!this.#failed) this.element.ariaBusy = "true";
    try {
      this.show(await this.#options.load());
    } catch (error) {
      if (!this.#options.signal?.aborted) this.fail(error);
    } finally {
      this.#loading = false;
    }
  }

  show(data) {
    const json = JSON.stringify(data);
    const pressed = this.#body.matches(":active"); // a link that is replaced under the finger loses its click
    if (this.#shown && pressed) return void (this.element.ariaBusy = null);
    if (!this.#shown || json !== this.#shown.json) this.#replace(this.#options.show(data));
    this.#shown = { data, json, at: Date.now() };
    this.#problem.hidden = true;
    this.#failed = false;
    this.#body.classList.remove("stale");
    this.element.ariaBusy = null;
    this.#download.hidden = !this.#options.csv?.(data)?.length;
  }

  /** Figures that can't be refreshed stay, and say how old they are. */
  fail(error) {
    const stale = this.#shown && notice("bad", `${error.message} These figures are from ${time(this.#shown.at)}.`);
    fill(this.#problem, stale || failure(error)).hidden = false;
    this.#body.classList.add("stale");
    this.#failed = mayPass(error);
    this.element.ariaBusy = null;
  }

  /** Keeps the scroll positions and the keyboard focus. */
  #replace(content) {
    const all = (selector) => [...this.#body.querySelectorAll(selector)];
    const scrolled = all(".scroll").map(({ scrollLeft, scrollTop }) => [scrollLeft, scrollTop]);
    const focused = all(FOCUSABLE).indexOf(document.activeElement);
    fill(this.#body, content);
    all(".scroll").forEach((element, i) => scrolled[i] && element.scrollTo(...scrolled[i]));
    all(FOCUSABLE)[focused]?.focus({ preventScroll: true });
  }
}
