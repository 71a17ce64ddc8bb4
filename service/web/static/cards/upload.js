// A file is read once without storing anything, and stored only after its preview has been seen.

import { fill, h } from "../lib/dom.js";
import { amount, number, time } from "../lib/format.js";
import { loadPlant } from "../lib/plant-edit.js";
import { table } from "../lib/table.js";
import { failure, field, muted, notice, select, warnings } from "../lib/ui.js";
import { upload } from "../lib/upload.js";
import { counts, targets, undoDialog } from "./imports.js";
import { optionField, optionsForm, REPEATABLE, withLabels } from "./upload-options.js";

/** `onStored()` is called whenever the stored data have changed. */
export function uploadCard(view, onStored) {
  const file = h("input", { type: "file", onchange: start });
  const target = select("It holds", [], "", start);
  const outcome = h("div", { class: "stack", "aria-live": "polite", tabindex: -1 });
  let sending;

  function offer(series = []) {
    const { meters, machines } = view.plant;
    const chosen = target.options.length ? target.value : meters.length === 1 && `meter/${meters[0].name}`;
    const options = [
      ["", "Match columns to meters and machines by name"],
      ...meters.map(({ name }) => [`meter/${name}`, `Meter ${name}`]),
      ...machines.map(({ name }) => [`machine/${name}`, `Events of ${name}`]),
      ...series.map((name) => [`series/${name}`, `Prices or factors ${name}`]),
    ];
    fill(target, options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));
  }

  /** Offers what the plant has now. */
  async function update() {
    const { current } = await loadPlant().catch(() => ({}));
    offer([...new Set([current?.factors, current?.prices].flat().map((rate) => rate?.series).filter(Boolean))]);
  }

  function start() {
    const [, kind, name] = target.value.match(/^(\w+)\/(.*)/) ?? [];
    if (file.files.length) send({ [kind]: name, name: file.files[0].name, dry_run: true });
    else fill(outcome);
  }

  async function send(params) {
    if (sending?.isPreview) sending.cancel();
    const mine = (sending = upload("/v1/imports", params, file.files[0], params.dry_run ? "Reading the file…" : "Storing…"));
    mine.isPreview = params.dry_run;
    if (outcome.contains(document.activeElement)) outcome.focus(); // its button is about to go
    fill(outcome, mine.element);
    const again = (changes) => send({ ...params, ...changes });
    const answer = (given) => again(withEarlier(params, given));
    const options = (report) => optionsForm(params, report, (changes) => again({ ...changes, dry_run: true }));
    const shown = await mine.answer.then(
      (report) => (params.dry_run ? [preview(report, () => again({ dry_run: null })), options(report)] : stored(report, params.name)),
      (error) => [error.problem?.option ? question(error, answer) : failure(error), options()],
    );
    if (mine === sending) fill(outcome, shown);
  }

  function stored(report, name) {
    file.value = "";
    onStored();
    const days = report.streams.flatMap(({ from, to }) => [from.slice(0, 10), to.slice(0, 10)]).sort();
    const href = view.link("plant", { period: `${days[0]}..${days.at(-1)}` });
    const kept = report.mapping ? "Your choices are remembered for files with this header. " : "";
    async function undo() {
      const said = await undoDialog(report.id, name);
      if (!said) return;
      fill(outcome, said).focus();
      onStored();
    }
    return [
      notice("good", h("p", {}, `Stored: ${counts(report)}, for ${targets(report.streams)}. `, kept, h("a", { href }, "See the plant in that period"))),
      h("div", {}, h("button", { onclick: undo }, "Undo this import…")),
    ];
  }

  offer();
  update();
  view.card({
    title: "Upload a file",
    note: "CSV, a spreadsheet, NEM12 or Green Button, as the meter or supplier saved it. Nothing is stored until you have seen the preview",
    show: () => [h("div", { class: "controls" }, field("It holds", target), field("File", file)), outcome],
  });
  return { update };
}

/** A file can need several answers for `where` or `column`. */
function withEarlier(params, given) {
  const lists = REPEATABLE.filter((name) => name in given).map((name) => [name, [params[name] ?? [], given[name]].flat()]);
  return { ...given, ...Object.fromEntries(lists) };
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
    muted(`Times are read in ${report.timezone}. `, withLabels(report.notes.join(" "))),
    report.streams.map(stream),
    report.warnings.map((warning) => warnings([withLabels(warning)])),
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
  const known = optionField(option);
  const label = replacing ? "Why the stored values are wrong" : (known?.label ?? option.replaceAll("_", " "));
  const worded = (choice) => known?.options?.find((each) => Array.isArray(each) && each[0] === choice) ?? choice;
  // Nothing is chosen at first, since a wrong answer gives figures that look right.
  const input = choices?.length && !replacing ? select(label, ["", ...choices.map(worded)]) : h("input");
  input.required = true;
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
  return [notice("warn", withLabels(message)), h("form", { class: "controls", onsubmit }, field(label, input), buttons)];
}
