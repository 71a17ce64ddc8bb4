// What capping the peak would save, and where the running demand interval is heading.

import { periodOf } from "../lib/data-period.js";
import { fill, h } from "../lib/dom.js";
import { form } from "../lib/form.js";
import { amount, clock, exact, money, time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { muted, notice, stats, warnings } from "../lib/ui.js";

const COLUMNS = [
  { key: "cap_kw", label: "Cap", unit: "kW", show: exact },
  { key: "saving_per_year", label: "Saves a year", numeric: true, show: money },
  { key: "hours", label: "Acts for", unit: "hours", show: exact },
  { key: "days", label: "On days" },
  { key: "cut_kw", label: "Largest cut", unit: "kW" },
  { key: "moved_kwh", label: "To move", unit: "kWh" },
  { key: "saving", label: "In these months", numeric: true, show: money },
];

export function capCard(view, params) {
  const answer = h("div", { class: "stack" });
  const onSubmit = async ({ kw }) => {
    const [cap] = (await view.get("/v1/load/caps", { ...params, kw })).rows;
    return fill(
      answer,
      stats(
        { label: `A cap at ${exact(cap.cap_kw)} kW saves`, value: money(cap.saving_per_year), note: "a year" },
        { label: "It acts for", value: exact(cap.hours), unit: "hours", note: `on ${cap.days} of these days` },
        { label: "Energy to move", value: cap.moved_kwh, unit: "kWh" },
      ),
    );
  };
  const own = form({ fields: [{ name: "kw", label: "Cap the peak at", type: "number", unit: "kW", required: true }], submit: "Work it out", onSubmit });
  view.card({
    title: "Capping the peak",
    note: "What the bills fall by, before tax, if the energy above the cap is used at another time",
    refresh: false,
    load: () => view.get("/v1/load/caps", params),
    csv: ({ rows }) => rows,
    show: (report) =>
      report.rows.length
        ? [
            table(COLUMNS, report.rows, { sortable: false }),
            muted(`For the whole months from ${periodOf(report).replace("..", " to ")}, with a peak of ${amount(report.peak_kw, "kW")}.`),
            warnings(report.warnings),
            report.rows[0].saving == null && h("p", {}, h("a", { href: view.link("tariffs") }, "Add the tariff")),
            own,
          ]
        : muted("There is no peak to cap."),
  });
}

export function outlookCard(view, meter) {
  view.card({
    title: "The running demand interval",
    load: () => view.get("/v1/load/outlook", { meter }),
    show: ({ start, end, power_kw, expected_kw, peak_kw, peak_start, peak_period, allowed_kw, sets_peak, warnings: notes }) => {
      if (expected_kw == null) return muted(notes.join(" "));
      const advice = allowed_kw > 0 ? `Stay under ${amount(allowed_kw, "kW")} until ${clock(end)} to avoid it.` : "Each kW less still lowers it.";
      return [
        sets_peak && notice("warn", `This interval is heading for a new peak of the ${peak_period}. ${advice}`),
        stats(
          { label: "Power now", value: power_kw, unit: "kW" },
          { label: `Mean from ${clock(start)} to ${clock(end)}`, value: expected_kw, unit: "kW", note: "If this power holds" },
          { label: `This ${peak_period}'s peak so far`, value: peak_kw, unit: "kW", note: peak_start && time(peak_start) },
        ),
        warnings(notes),
      ];
    },
  });
}
