// Messages that were not used: unclaimed topics and rejected messages.

import { get, post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { number, time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { badge, copyButton, failure, muted, notice, unbroken } from "../lib/ui.js";

const MAX_TOPICS = 20;
const MAX_REJECTS = 20;
const MAX_CHARACTERS = 300;

const cut = (text) => (text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS)}…` : text);

export function unclaimedCard(view) {
  const topic = (row) =>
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
  view.card({
    title: "Unclaimed topics",
    note: "Devices that publish, though the plant file doesn't name them",
    load: () => get("/v1/topics/unclaimed"),
    csv: ({ rows }) => rows,
    show: ({ rows }) =>
      rows.length
        ? [
            rows.slice(0, MAX_TOPICS).map(topic),
            rows.length > MAX_TOPICS && muted(`The CSV file has all ${rows.length}.`),
          ]
        : muted("None. Point a new device at the broker, and it shows up here with the lines for the plant file."),
  });
}

/** Shown only if the broker may have lost something. */
export async function brokerLossCard(view) {
  const { broker_losses: losses = [] } = await get("/v1/status").catch(() => ({}));
  if (!losses.length || view.signal.aborted) return;
  view.card({
    title: "Messages that may be lost",
    note: "In the last 30 days. If a device or a gateway has kept them, send them again: they count only once",
    show: () => losses.slice(0, MAX_REJECTS).map((loss) => notice("warn", loss.detail)),
  });
}

export function rejectsCard(view) {
  const outcome = h("div", { "aria-live": "polite" });
  const replay = async (reason) => {
    const done = ({ mended: accepted, replayed }) =>
      notice(accepted ? "good" : "warn", `${number(accepted)} of ${number(replayed)} messages could be used this time.`);
    fill(outcome, await post("/v1/rejects/replay", { reason }).then(done, failure));
    card.reload();
  };
  const columns = [
    { key: "received", label: "Received", show: (received) => unbroken(time(received)) },
    { key: "topic", label: "Topic", show: (topic) => h("code", {}, topic) },
    { key: "detail", label: "Why" },
    { key: "payload", label: "Message", show: (payload) => h("code", {}, cut(payload)) },
  ];
  const show = ({ rows, counts }) => [
    h(
      "div",
      { class: "controls" },
      Object.entries(counts).map(([reason, count]) =>
        badge(`${reason.replaceAll("_", " ")}: ${number(count)}`, "warn"),
      ),
    ),
    table(columns, rows),
    h(
      "div",
      { class: "controls" },
      h("button", { onclick: () => replay() }, "Replay them"),
      muted("After you have corrected the plant file."),
    ),
    counts.too_many_names > 0 &&
      h(
        "div",
        { class: "controls" },
        h("button", { onclick: () => replay("too_many_names") }, "Accept the held names"),
        muted("Only if the machine really had that many statuses, functions, orders or products."),
      ),
  ];
  const card = view.card({
    title: "Rejected messages",
    note: `The latest ${MAX_REJECTS}`,
    load: () => get("/v1/rejects", { limit: MAX_REJECTS }),
    csv: ({ rows }) => rows,
    show: (rejects) => [
      rejects.rows.length ? show(rejects) : muted("None. A message that can't be used is kept here with its reason."),
      outcome,
    ],
  });
}
