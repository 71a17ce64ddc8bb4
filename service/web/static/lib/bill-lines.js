// The lines of a calculated bill, and sums of money that say when they are not whole.

import { h } from "./dom.js";
import { MISSING, site, time } from "./format.js";
import { table } from "./table.js";
import { explained, unbroken } from "./ui.js";

const TO_THE_CENT = { minimumFractionDigits: 2, maximumFractionDigits: 2 };

/** Enough digits for quantity × price to give the amount to the cent. */
const precise = (value) => value.toLocaleString("en-GB", { maximumSignificantDigits: 8 });

/** With no currency, which the column's heading gives. */
export const cents = (value) => (value == null ? MISSING : (Math.abs(value) < 0.005 ? 0 : value).toLocaleString("en-GB", TO_THE_CENT));

export const moneyColumn = (key, label, show = cents) => ({ key, label, unit: site.currency, numeric: true, show });

export function wholeOrNot(text, { complete, lower_bound }) {
  if (complete || text === MISSING) return text;
  return h("span", { class: "warn unbroken" }, lower_bound ? explained(`≥ ${text}`, "At least this much") : explained(`≈ ${text}`, "Not complete"));
}

export function billLines(lines, total) {
  const isShare = ({ unit }) => unit === "money";
  const quantity = (value, line) => line.unit && unbroken(isShare(line) ? cents(value) : `${precise(value)} ${line.unit}`);
  const price = (value, line) => line.unit && (isShare(line) ? `${precise(100 * value)} %` : precise(value));
  const detail = (text, { peak_start }) => [text, peak_start && `Peak at ${time(peak_start)}`].filter(Boolean).join(". ");
  const columns = [
    { key: "charge", label: "Charge" },
    moneyColumn("amount", "Amount", (value, line) => (line === total ? wholeOrNot(cents(value), total) : cents(value))),
    { key: "quantity", label: "Quantity", show: quantity },
    moneyColumn("price", "Price", price),
    { key: "detail", label: "Note", show: detail },
  ];
  return table(columns, lines, { total, sortable: false });
}
