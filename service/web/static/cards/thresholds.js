// Giving a machine a status from its power, on a chart of that power.

import { get } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { FieldError, formDialog, parseNumber } from "../lib/form.js";
import { loadPlant } from "../lib/plant-edit.js";
import { STATUSES, thresholdChart } from "../lib/threshold-chart.js";
import { failure, field, muted, notice, select } from "../lib/ui.js";
import { submitEdits } from "../plant-forms/entry.js";

const FIELDS = [
  { name: "standby", label: "Standby from", help: "Optional." },
  { name: "idle", label: "Idle from", help: "Below the lowest line, it is off." },
  { name: "working", label: "Working from", required: true },
].map((each) => ({ ...each, type: "number", unit: "kW", keys: [`thresholds.${each.name}`] }));

export function thresholdsCard(view) {
  if (!view.can("plant")) return;
  const [machine, meter] = [select("Machine", []), select("By the meter", [])];
  const until = h("input", { type: "date" });
  const outcome = h("div", { "aria-live": "polite" });

  async function onclick() {
    fill(outcome, muted("Reading its power…"));
    fill(outcome, await thresholdsDialog(machine.value, meter.value, until.value).catch(failure));
  }

  const choices = [field("Machine", machine), field("By the meter", meter), field("The week before (optional)", until)];
  const card = view.card({
    title: "Status from power",
    note: "For a machine that sends no status: say from which power it is idle, and from which it is working",
    show: () => [h("div", { class: "controls" }, choices, h("button", { onclick }, "Set thresholds…")), outcome],
  });

  /** Offers what the plant has now. */
  function update() {
    const options = (list, chosen) => list.map(({ name }) => h("option", { value: name, selected: name === chosen }, name));
    fill(machine, options(view.plant.machines, machine.value || view.params.machine));
    fill(meter, h("option", { value: "" }, "Its own"), options(view.plant.meters, meter.value));
    card.element.hidden = !view.plant.machines.length;
  }

  update();
  return { update };
}

function typed(input) {
  try {
    return input.value.trim() ? parseNumber(input.value) : undefined;
  } catch {
    return undefined; // the form says what is wrong when it is sent
  }
}

/** Resolves to a notice of the outcome, or to undefined if it is cancelled. */
async function thresholdsDialog(machine, meter, to) {
  const [base, history] = await Promise.all([loadPlant(), get(`/v1/machines/${encodeURIComponent(machine)}/power`, { meter, to })]);
  const { kw, current, proposed, warnings } = history;
  if (kw.every((value) => value == null)) return notice("warn", `The meter ${history.meter} has no readings in that week.`);
  const title = `Thresholds of ${machine}`;
  const input = (status) => chart.element.closest("dialog").querySelector(`input[name=${status}]`);
  const redraw = () => chart.show(Object.fromEntries(STATUSES.map((status) => [status, typed(input(status))])));
  const enter = (values) => {
    Object.entries(values).forEach(([status, value]) => (input(status).value = value ?? ""));
    redraw();
  };
  const chart = thresholdChart(history, (status, value) => enter({ [status]: value }));

  function onSubmit(values) {
    const given = STATUSES.filter((status) => values[status] != null);
    const wrong = given.find((status, i) => values[status] <= (values[given[i - 1]] ?? 0));
    if (wrong) throw new FieldError(wrong, "Each threshold must be above the one before it, and above zero.");
    const entry = base.current.machines[machine];
    const powers = Object.fromEntries(STATUSES.map((status) => [status, values[status] && `${values[status]} kW`]));
    const thresholds = { ...entry?.thresholds, ...(meter && { meter }), ...powers };
    const edit = entry ? { path: ["machines", machine, "thresholds"], value: thresholds } : { path: ["machines", machine], value: { thresholds } };
    return submitEdits([{ op: "set", ...edit }], FIELDS, { base, title });
  }

  const start = current ? "The lines are its present thresholds." : proposed ? "The lines are a proposal." : "Type a power to get its line.";
  const useProposal = () => enter(Object.fromEntries(STATUSES.map((status) => [status, proposed[status]])));
  const closed = formDialog({
    title,
    note: [
      muted(`The power at ${history.meter}. ${start} Drag a line into the gap between two levels, or move it with the arrow keys.`),
      warnings.map((warning) => notice("warn", warning)),
      chart.element,
    ],
    fields: FIELDS,
    values: current ?? proposed ?? {},
    actions: proposed && h("button", { type: "button", class: "quiet", onclick: useProposal }, "Use the proposal"),
    onSubmit,
  });
  chart.element.closest("dialog").addEventListener("input", redraw);
  redraw();
  return (await closed) && notice("good", `The thresholds of ${machine} are saved.`);
}
