// Expected against actual energy since a baseline's end, and the saving with its margin.

import { chart } from "../lib/chart.js";
import { seriesColor } from "../lib/colors.js";
import { amount, percent } from "../lib/format.js";
import { empty, stats, warnings } from "../lib/ui.js";

export function savings({ rows, total, fit, warnings: messages }) {
  if (!total) return [empty("No whole period yet", rows.at(-1)?.note), warnings(messages)];
  const x = rows.map((row) => row.from);
  const line = (key, name, index) => ({
    type: "scatter",
    mode: "lines+markers",
    name,
    x,
    y: rows.map((row) => row[key]),
    line: { color: seriesColor(index) },
  });
  const layout = { xaxis: { type: "category", nticks: 12 }, yaxis: { title: { text: "kWh" }, rangemode: "tozero" } };
  const verdict = `± ${amount(total.margin_kwh, "kWh")}: ${total.significant ? "more than chance" : "could be chance"}`;
  return [
    stats(
      { label: "Saved", value: total.saving_kwh, unit: "kWh", note: verdict },
      { label: "Of the expected energy", value: percent(total.saving_share) },
      { label: "The fit's R²", value: fit.r2, note: `CV(RMSE) ${percent(fit.cv_rmse)}` },
    ),
    chart("Expected and actual energy", [line("expected_kwh", "Expected", 0), line("actual_kwh", "Actual", 1)], layout),
    chart(
      "The cumulative saving",
      [{ ...line("cumulative_saving_kwh", "Cumulative saving", 2), showlegend: true }],
      layout,
    ),
    warnings([...messages, ...rows.filter((row) => row.note).map((row) => `${row.from}: ${row.note}`)]),
  ];
}
