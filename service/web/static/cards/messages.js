// Messages that were not used: those on unclaimed topics, and those that the broker may have lost.

import { get } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { number, time } from "../lib/format.js";
import { copyButton, failure, muted, notice } from "../lib/ui.js";
import { adoptable, adoptDialog } from "../plant-forms/adopt.js";

const MAX_TOPICS = 20;
const MAX_LOSSES = 20;
const MAX_CHARACTERS = 300;

export const cut = (text) => (text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS)}…` : text);

export function unclaimedCard(view, onAdopted) {
  const outcome = h("div", { "aria-live": "polite", tabindex: -1 });

  async function adopt(...what) {
    const said = await adoptDialog(...what).catch(failure);
    if (!said) return;
    fill(outcome, said);
    await Promise.all([card.reload(), onAdopted()]);
    outcome.focus();
  }

  const buttons = (row) =>
    row.devices.flatMap((device) =>
      adoptable(device).map(({ meter, name, text }) =>
        h("button", { onclick: () => adopt(row, device, meter) }, row.devices.length > 1 ? `Adopt ${name}…` : text),
      ),
    );
  const topic = (row) =>
    h(
      "div",
      { class: "stack message", role: "group", "aria-label": row.topic },
      details(row),
      view.can("plant") && row.devices.length > 0 && h("div", { class: "controls" }, buttons(row)),
    );
  const details = (row) =>
    h(
      "details",
      { open: Boolean(row.hint) },
      h(
        "summary",
        {},
        h("code", {}, row.topic),
        " ",
        h(
          "span",
          { class: "muted" },
          `· last seen ${time(row.last_seen)} · messages: ${number(row.messages)}`,
          row.format && ` · ${row.format}`,
        ),
      ),
      h(
        "div",
        { class: "stack" },
        h("pre", {}, cut(row.sample)),
        row.hint && notice("warn", row.hint),
        row.entries && [
          h(
            "div",
            { class: "controls" },
            muted("For the plant file:"),
            copyButton("Copy", () => row.entries),
          ),
          h("pre", {}, row.entries),
        ],
      ),
    );
  const card = view.card({
    title: "Unclaimed topics",
    note: "Devices that publish, though no meter or machine reads them",
    load: () => get("/v1/topics/unclaimed"),
    csv: ({ rows }) => rows.map(({ devices, ...row }) => row),
    show: ({ rows }) =>
      rows.length
        ? [
            rows.slice(0, MAX_TOPICS).map(topic),
            rows.length > MAX_TOPICS && muted(`The CSV file has all ${rows.length}.`),
          ]
        : muted("None. Point a new device at the broker, and it shows up here to be adopted."),
  });
  card.element.querySelector("header").after(outcome);
  return card;
}

/** Shown only if the broker may have lost something. */
export async function brokerLossCard(view) {
  const { broker_losses: losses = [] } = await get("/v1/status").catch(() => ({}));
  if (!losses.length || view.signal.aborted) return;
  view.card({
    title: "Messages that may be lost",
    note: "In the last 30 days. If a device or a gateway has kept them, send them again: they count only once",
    show: () => losses.slice(0, MAX_LOSSES).map((loss) => notice("warn", loss.detail)),
  });
}
