// How today's figures differ from a closed month's, by cause.

import { exact, MISSING, signed } from "../lib/format.js";
import { table } from "../lib/table.js";
import { muted, unbroken, warnings } from "../lib/ui.js";

export const SCOPES = {
  scope_1: "Scope 1",
  scope_2_location: "Scope 2, location-based",
  scope_2_market: "Scope 2, market-based",
};
const FIGURES = {
  kwh: "energy, kWh",
  kg_co2e: "carbon, kg CO₂e",
  used_kwh: "used, kWh",
  kwh_per_unit: "kWh per unit",
  kg_co2e_per_unit: "kg CO₂e per unit",
};

export function pending({ rows, warnings: messages }) {
  if (!rows.length) return [muted("Nothing: today's figures are those of its latest version."), warnings(messages)];
  const words = (name) => name.replaceAll("_", " ");
  const cause = (key, label) => ({ key, label, numeric: true, show: (value) => signed(value, exact) });
  const columns = [
    rows.some(({ month }) => month !== rows[0].month) && { key: "month", label: "Month", show: unbroken },
    { key: "of", label: "Of" },
    { key: "name", label: "Name", show: (name, { of }) => (of === "inventory" ? (SCOPES[name] ?? words(name)) : (name ?? MISSING)) },
    { key: "figure", label: "Figure", show: (figure) => FIGURES[figure] ?? words(figure) },
    { key: "closed", label: "Closed", numeric: true, show: exact },
    rows.some(({ method }) => method) && cause("method", "+ Method"),
    cause("data", "+ Data"),
    cause("factor", "+ Factors"),
    cause("plant", "+ Plant"),
    { key: "today", label: "= Today", numeric: true, show: exact },
  ];
  return [table(columns, rows), warnings(messages)];
}
