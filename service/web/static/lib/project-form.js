// The dialog that adds or changes a project. A finding opens it with its own figures.

import { get, post, put } from "./api.js";
import { formDialog } from "./form.js";
import { site, wallClock } from "./format.js";

/** `project` is a stored one, or the first values of a new one. Resolves to what was stored, unless cancelled. */
export async function projectDialog(project = {}) {
  const { rows } = await get("/v1/baselines");
  const baselines = rows.map(({ definition: { name, to } }) => [name, `${name} (until ${to})`]);
  const { id, finding_kind, finding_subject } = project;
  return formDialog({
    title: id ? "Change the project" : "A new project",
    values: { date: wallClock(Date.now()).slice(0, 10), ...project },
    fields: [
      { name: "name", label: "What is done", required: true, wide: true },
      { name: "owner", label: "Owner", required: true },
      { name: "date", label: "Date", type: "date", required: true, help: "The first day with the change in place." },
      { name: "investment", label: "Investment", type: "number", unit: site.currency },
      {
        name: "baseline",
        label: "Baseline",
        type: "select",
        options: baselines,
        placeholder: "None yet",
        help: "It verifies the saving. Fit one on the page Baselines, to the time before the date. It can be added later.",
      },
      { name: "expected_kwh_per_year", label: "Expected energy saving", type: "number", unit: "kWh a year" },
      { name: "expected_cost_per_year", label: "Expected cost saving", type: "number", unit: `${site.currency ?? "money"} a year` },
    ],
    onSubmit: (values) => {
      const body = { ...values, finding_kind, finding_subject };
      return (id ? put(`/v1/projects/${id}`, {}, body) : post("/v1/projects", {}, body)).catch(atField);
    },
  });
}

/** A message that starts with a field's name is shown at that field. */
export function atField(error) {
  const [, field, message] = /^(\w+): (.+)$/.exec(error.message) ?? [];
  throw field ? Object.assign(new Error(message), { field }) : error;
}
