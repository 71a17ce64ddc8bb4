// A file is read once without storing anything, and stored only after its preview has been seen.

import { post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { amount, number, time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { failure, field, muted, notice, select, warnings } from "../lib/ui.js";

const ABOUT_FILE = ["meter", "machine", "name", "dry_run"];
const REPEATABLE = ["where", "column"];
const OPTIONS = {
  value_column: "value_column: a header, or T1+T2",
  where: "where: Register=Import",
  column: "column: Hall 2=hall_2",
  unit: "unit: kW, Wh, …",
  interval: "interval: 15m, previous or next",
  stamp: "stamp: start or end",
  timezone: "timezone: UTC, +01:00, …",
  time_column: "time_column: a header",
  power_factor: "power_factor: 0.95",
  date_order: "date_order: dmy or mdy",
  decimal: "decimal: point or comma",
};

export function uploadCard(view, onStored) {
  const file = h("input", { type: "file", onchange: start });
  const targets = [
    ["", "Match columns to meters and machines by name"],
    ...view.plant.meters.map(({ name }) => [`meter/${name}`, `Meter ${name}`]),
    ...view.plant.machines.map(({ name }) => [`machine/${name}`, `Events of ${name}`]),
  ];
  const target = select("It holds", targets, view.plant.meters.length === 1 ? targets[1][0] : "", start);
  const outcome = h("div", { class: "stack", "aria-live": "polite" });
  let turn = 0;

  function start() {
    const [kind, name] = target.value.split("/"); // no name has a slash
    if (file.files.length) send({ [kind]: name, name: file.files[0].name, dry_run: true });
    else fill(outcome);
  }

  async function send(params) {
    const mine = ++turn;
    fill(outcome, muted(params.dry_run ? "Reading the file…" : "Storing…"));
    const again = (changes) => send({ ...params, ...changes });
    const answer = (given) => again(withEarlier(params, given));
    const shown = await post("/v1/imports", params, file.files[0]).then(
      (report) => (params.dry_run ? preview(report, () => again({ dry_run: null })) : stored(report)),
      (error) => (error.problem?.option ? question(error, answer) : failure(error)),
    );
    const more = params.dry_run && moreOptions(params, again);
    if (mine === turn) fill(outcome, shown, more);
  }

  function stored(report) {
    file.value = "";
    onStored();
    const days = report.streams.flatMap(({ from, to }) => [from.slice(0, 10), to.slice(0, 10)]).sort();
    const href = view.link("plant", { period: `${days[0]}..${days.at(-1)}` });
    const kept = report.mapping ? "Your choices are remembered for files with this header. " : "";
    return notice("good", h("p", {}, `Stored: ${counts(report)}. `, kept, h("a", { href }, "See the plant in that period")));
  }

  view.card({
    title: "Upload a file",
    note: "CSV, a spreadsheet, NEM12 or Green Button, as the meter or supplier saved it. Nothing is stored until you have seen the preview",
    show: () => [h("div", { class: "controls" }, field("It holds", target), field("File", file)), outcome],
  });
}

/** A file can need several answers for `where` or `column`. */
function withEarlier(params, given) {
  const lists = REPEATABLE.filter((name) => name in given).map((name) => [name, [params[name] ?? [], given[name]].flat()]);
  return { ...given, ...Object.fromEntries(lists) };
}

/** For a file that was read without a question, but not as the user wants. */
function moreOptions(params, again) {
  const name = select("Option", Object.entries(OPTIONS));
  const value = h("input", { required: true });
  const onsubmit = (event) => {
    event.preventDefault();
    again(withEarlier(params, { [name.value]: value.value }));
  };
  const none = Object.fromEntries(Object.keys(params).map((key) => [key, ABOUT_FILE.includes(key) ? params[key] : null]));
  const reset = () => again({ ...none, mapping: "replace" });
  return h(
    "details",
    {},
    h("summary", {}, "Read it another way"),
    h(
      "form",
      { class: "controls", onsubmit },
      field("Option", name),
      field("Set to", value),
      h("button", {}, "Apply"),
      h("button", { type: "button", onclick: reset }, "Start again, without remembered options"),
    ),
  );
}

function counts({ new: added, unchanged, conflicts, replaced }) {
  const others = [
    [unchanged, "already there"],
    [replaced, "replaced"],
    [!replaced && conflicts, "different from what is stored"],
  ];
  return [[added, "new"], ...others.filter(([count]) => count)]
    .map(([count, what]) => `${number(count)} ${what}`)
    .join(", ");
}

function preview(report, onStore) {
  const stream = ({ name, column, unit, values, from, to, total, preview: rows }) => [
    h("h3", {}, `Column '${column}' → ${name}`),
    muted(
      `${number(values)} values from ${time(from)} to ${time(to)}`,
      total != null && `, in all ${amount(total, unit)}`,
    ),
    table(
      [
        { key: "line", label: "Line" },
        {
          key: "start",
          label: "Time",
          show: (start, { end }) => [time(start), end && end !== start && ` – ${time(end)}`],
        },
        {
          key: "value",
          label: "Value",
          unit,
          show: (value) => value?.toLocaleString("en-GB", { maximumFractionDigits: 9 }),
        },
      ],
      rows,
      { sortable: false },
    ),
  ];
  return [
    muted(`Times are read in ${report.timezone}. `, report.notes.join(" ")),
    report.streams.map(stream),
    report.warnings.map((warning) => warnings([warning])),
    h(
      "div",
      { class: "controls" },
      h("button", { class: "primary", onclick: onStore }, "Store these values"),
      muted(counts(report)),
    ),
  ];
}

/** The file can be read in more than one way, or differs from what is stored. */
function question({ message, problem: { option, choices } }, onAnswer) {
  const replacing = option === "replace";
  const label = replacing ? "Why the stored values are wrong" : option.replaceAll("_", " ");
  const input = choices?.length && !replacing ? select(label, choices) : h("input", { required: true });
  const onsubmit = (event) => {
    event.preventDefault();
    onAnswer(replacing ? { replace: true, reason: input.value } : { [option]: input.value });
  };
  const keep = h(
    "button",
    { type: "button", onclick: () => onAnswer({ keep_stored: true }) },
    "Keep them, and store the rest",
  );
  const buttons = replacing ? [h("button", {}, "Replace them"), keep] : h("button", {}, "Preview");
  return [notice("warn", message), h("form", { class: "controls", onsubmit }, field(label, input), buttons)];
}
