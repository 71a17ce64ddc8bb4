// A file is read once without storing anything, and stored only after its preview has been seen.

import { post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { amount, number, time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { failure, field, muted, notice, select, warnings } from "../lib/ui.js";

export function uploadCard(view, onStored) {
  const file = h("input", { type: "file", onchange: start });
  const targets = [
    ["", "Match columns to meters by name"],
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
    const shown = await post("/v1/imports", params, file.files[0]).then(
      (report) => (params.dry_run ? preview(report, () => send({ ...params, dry_run: null })) : stored(report)),
      (error) => (error.problem?.option ? question(error, (answer) => send({ ...params, ...answer })) : failure(error)),
    );
    if (mine === turn) fill(outcome, shown);
  }

  function stored(report) {
    file.value = "";
    onStored();
    const days = report.streams.flatMap(({ from, to }) => [from.slice(0, 10), to.slice(0, 10)]).sort();
    const href = view.link("plant", { period: `${days[0]}..${days.at(-1)}` });
    return notice("good", h("p", {}, `Stored: ${counts(report)}. `, h("a", { href }, "See the plant in that period")));
  }

  view.card({
    title: "Upload a file",
    note: "CSV or Excel, as the meter or supplier saved it. Nothing is stored until you have seen the preview",
    show: () => [h("div", { class: "controls" }, field("It holds", target), field("File", file)), outcome],
  });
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
          show: (value) => value?.toLocaleString(undefined, { maximumFractionDigits: 9 }),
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
