// Every option for reading a file, as a form.

import { h } from "../lib/dom.js";
import { form } from "../lib/form.js";

const FIELDS = ["status", "function", "order", "product", "good", "scrap", "rework", "good_total", "scrap_total", "rework_total"];
export const REPEATABLE = ["where", "column"];

const choice = (name, label, options, more) => ({ name, label, type: "select", options, placeholder: "As the file shows", ...more });

function fields(headers, { meter, series }) {
  const column = (name, label, help) => ({ name, label, help, suggestions: headers });
  return [
    column("value_column", "Column of values", "By its header or number. T1+T2 adds two."),
    column("time_column", "Column of times", "Date+Time joins two."),
    column("end_column", "Column of end times"),
    column("name_column", "Column of names", "It names each row's meter or machine."),
    !meter && !series && choice("field", "For a machine, the values are", FIELDS),
    { name: "unit", label: "Unit of the values", suggestions: ["kWh", "Wh", "MWh", "kW", "W", "m3"], help: "Whatever the header says." },
    { name: "power_factor", label: "Power factor", help: "For kVA or kVAh: like 0.95, or its column.", suggestions: headers },
    choice("scaled", "The meter's multiplier", [["true", "Is in the values already"], ["false", "Is still to be applied"]]),
    choice("stamp", "A row's time is", [["start", "The start of its interval"], ["end", "The end of its interval"]]),
    { name: "interval", label: "A row covers", suggestions: ["15m", "30m", "1h", "day", "month", "previous", "next"], help: "Like 15m or month. With previous, the time since the row before." },
    { name: "timezone", label: "Time zone", suggestions: ["UTC", "+01:00"], help: "Of times with no offset." },
    choice("date_order", "Dates begin with", [["dmy", "The day"], ["mdy", "The month"]]),
    choice("midnight", "00:00 is", [["start", "The start of its date"], ["end", "The end of its date"]]),
    choice("end_date", "A period's end date is", [["inclusive", "Part of it"], ["exclusive", "Not part of it"]]),
    choice("repeated_hour", "The hour that autumn repeats starts as", [["first", "The first"], ["second", "The second"]]),
    choice("decimal", "Decimal mark", ["point", "comma"]),
    { name: "sheet", label: "Sheet of the workbook" },
    { name: "encoding", label: "Text encoding", suggestions: ["utf-8", "cp1252", "cp1250", "utf-16"] },
    { name: "where", label: "Only rows with", type: "textarea", lines: 1, help: "Like Register=Import. One a line." },
    { name: "column", label: "Which column is whose", type: "textarea", lines: 1, help: "Like Hall 2=hall_2. One a line." },
    { name: "ignore", label: "Do not remember these options, nor use remembered ones", type: "checkbox" },
  ].filter(Boolean);
}

/** The form's field for an option, if it has one. */
export const optionField = (name) => fields([], {}).find((field) => field.name === name);

/** The service names options as the API does. This names them as the form does. */
export const withLabels = (message) =>
  message
    .replace(/set `replace` and a `reason`.*?the rest/, "you can replace the stored values, or keep them and store the rest")
    .replace(/set `scaled` to 'true' or 'false'/, "say so below")
    .replace(/(?<=set )`(\w+)`/g, (quoted, name) => (optionField(name) ? `“${optionField(name).label}”` : quoted));

/** For a file that was not read as the user wants. `again(changes)` reads it anew; `report` is the preview, if any. */
export function optionsForm(params, report, again) {
  const headers = report ? [...new Set([...report.time_columns, ...report.streams.map(({ column }) => column), ...report.unused_columns])] : [];
  const all = fields(headers, params);
  const none = Object.fromEntries(all.map(({ name }) => [name, null]));
  const given = all.filter(({ name }) => params[name] != null).map(({ name }) => [name, [params[name]].flat().join("\n")]);

  function onSubmit({ ignore, ...values }) {
    for (const name of REPEATABLE) values[name] = values[name]?.split("\n").map((line) => line.trim());
    again({ ...none, ...values, mapping: ignore ? "ignore" : params.mapping === "replace" ? "replace" : null });
  }

  const reset = () => again({ ...none, mapping: "replace" });
  const actions = h("button", { type: "button", onclick: reset }, "Start again, without remembered options");
  const values = { ...Object.fromEntries(given), ignore: params.mapping === "ignore" };
  return h("details", {}, h("summary", {}, "Read it another way"), form({ fields: all, values, submit: "Apply", onSubmit, actions }));
}
