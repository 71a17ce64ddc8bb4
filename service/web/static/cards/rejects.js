// Rejected messages: finding them, correcting their cause, and replaying them.

import { get, post, remove } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { confirmDialog } from "../lib/form.js";
import { number, time } from "../lib/format.js";
import { badge, failure, field, muted, notice, select } from "../lib/ui.js";
import { ADVICE, fixesFor } from "../plant-forms/reject-fixes.js";
import { cut } from "./messages.js";

const ROWS = 1000;
const MAX_GROUPS = 20;

const inWords = (reason) => reason.replaceAll("_", " ");

/** A device repeats its fault in every message, so those of one topic and reason are shown as one. */
function groups(rows) {
  const found = new Map();
  for (const row of rows) {
    const key = `${row.reason} ${row.topic}`;
    found.set(key, { ...(found.get(key) ?? row), count: (found.get(key)?.count ?? 0) + 1 });
  }
  return [...found.values()];
}

export function rejectsCard(view, onChange) {
  const filter = {};
  const outcome = h("div", { "aria-live": "polite", tabindex: -1 });
  const reasons = select("Reason", [], "", (reason) => narrow({ reason }));
  const topic = h("input", { placeholder: "like tele/#", onchange: () => narrow({ topic: topic.value.trim() }) });
  const filters = h("div", { class: "controls", hidden: true }, field("Reason", reasons), field("Topic", topic));

  function narrow(changes) {
    Object.assign(filter, changes);
    card.reload();
  }

  /** Loads again if the filter has changed meanwhile. */
  async function load() {
    const asked = JSON.stringify(filter);
    const rejects = await get("/v1/rejects", { ...filter, limit: ROWS });
    return asked === JSON.stringify(filter) ? { ...rejects, asked } : load();
  }

  /** `action` resolves to what there is to say, or to nothing if it was cancelled. */
  const button = (text, action) => {
    async function onclick() {
      const said = await action().catch(failure);
      if (!said) return;
      fill(outcome, said);
      await onChange();
      await card.reload();
      outcome.focus();
    }
    return h("button", { onclick }, text);
  };

  async function replay(params) {
    const { mended, replayed } = await post("/v1/rejects/replay", params);
    if (!replayed) return notice("warn", "None of these messages can be replayed.");
    const rest = mended < replayed && " The others stay in the list, with what is wrong now.";
    return notice(rest ? "warn" : "good", `${number(mended)} of ${number(replayed)} messages could be used this time.`, rest);
  }

  async function acceptNames(machine) {
    const { stored } = await post("/v1/rejects/replay", { reason: "too_many_names", topic: `wattprint/machines/${machine}` });
    return notice("good", `Held names of ${machine} that now count: ${number(stored)}.`);
  }

  function dismiss({ reason, topic }) {
    const note = `All messages on ${topic} that were rejected as “${inWords(reason)}” are deleted, and can then not be replayed.`;
    const onConfirm = async () => notice("good", `Deleted: ${number((await remove("/v1/rejects", { reason, topic })).dismissed)}.`);
    return confirmDialog("Delete rejected messages", note, "Delete them", onConfirm);
  }

  function group(reject) {
    const { reason, topic, count, received, detail, payload } = reject;
    const fix = ([text, open]) => button(text, async () => (await open()) && replay({ topic }));
    return h(
      "div",
      { class: "stack message", role: "group", "aria-label": `${inWords(reason)} on ${topic}` },
      h("p", {}, badge(inWords(reason), "warn"), " ", h("code", {}, topic), h("span", { class: "muted" }, ` · messages: ${number(count)} · the latest ${time(received)}`)),
      h("p", {}, `${detail[0]?.toUpperCase()}${detail.slice(1)}`),
      h("pre", {}, cut(payload)),
      h("p", {}, h("b", {}, "What to do: "), ADVICE[reason]),
      h(
        "div",
        { class: "controls" },
        view.can("plant") && fixesFor(reject, view.plant).map(fix),
        view.can("books") && button("Delete…", () => dismiss(reject)),
      ),
    );
  }

  function show({ rows, kept, more, held_names_of }) {
    const counts = Object.entries({ ...(filter.reason && { [filter.reason]: 0 }), ...kept });
    const options = [["", "All reasons"], ...counts.map(([reason, count]) => [reason, `${inWords(reason)} (${number(count)})`])];
    fill(reasons, options.map(([value, text]) => h("option", { value, selected: value === filter.reason }, text)));
    filters.hidden = !counts.length && !filter.topic;
    const all = groups(rows);
    const held = (machine) =>
      h(
        "div",
        { class: "controls" },
        button(`Accept the held names of ${machine}`, () => acceptNames(machine)),
        muted("Only if it really had that many statuses, functions, orders or products."),
      );
    return [
      all.slice(0, MAX_GROUPS).map(group),
      !rows.length && muted(filters.hidden ? "None. A message that can't be used is kept here with its reason." : "None fits this filter."),
      (more || all.length > MAX_GROUPS) && muted("These are only the latest. Choose a reason or a topic to see others."),
      view.can("write") && [
        rows.length > 0 && h("div", { class: "controls" }, button("Replay them", () => replay(filter)), muted("Reads all that fit the filter again, with the plant as it is now.")),
        held_names_of.map(held),
      ],
    ];
  }

  const card = view.card({ title: "Rejected messages", load, csv: ({ rows }) => rows.map(({ read_by, ...row }) => row), show });
  card.element.querySelector("header").after(filters, outcome);
  return card;
}
