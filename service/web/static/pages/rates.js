// Setting up the emission factors and the prices of the carriers.

import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { exact, MISSING } from "../lib/format.js";
import { loadPlant } from "../lib/plant-edit.js";
import { table } from "../lib/table.js";
import { muted } from "../lib/ui.js";
import { editButton, openIfAsked } from "../plant-forms/list.js";
import { rateDialog } from "../plant-forms/rate.js";
import { factorTableDialog, seriesDialog } from "../plant-forms/uploads.js";
import { listed } from "../plant-forms/values.js";

export default async function (view) {
  const base = await loadPlant();
  rateCard(view, base, "factors", {
    title: "Emission factors",
    note: "The carbon of what you buy. For a new year, add a factor with its date, so that earlier figures stay",
    add: "Add a factor",
    none: "No factors yet, so carbon is unknown.",
    actions: editButton(view, "Upload a table", factorTableDialog, { scope: "books" }),
  });
  rateCard(view, base, "prices", {
    title: "Prices",
    note: ["For prices by time of use and demand charges, see ", h("a", { href: view.link("tariffs") }, "Tariffs")],
    add: "Add a price",
    none: "No prices yet.",
  });
}

/** The entries, with the value and the source of those from the library. */
const loadRates = (base, section) =>
  Promise.all(
    listed(base.current[section]).map(async (rate, index) => {
      const found = rate.library && !rate.table && (await get("/v1/factors", { q: rate.library })).rows.find(({ name }) => name === rate.library);
      return { carrier: "electricity", ...rate, index, ...(found && { value: exact(found.value), unit: found.unit, source: `${found.source} (${found.name})` }) };
    }),
  );

function rateCard(view, base, section, { add, none, actions, ...card }) {
  async function open(index, proposed) {
    const rate = await rateDialog(base, section, index, proposed);
    if (rate?.series && index === undefined) await seriesDialog(rate.series);
    return rate;
  }
  const value = (text, { unit, series, file, library }) => (text ? `${text} ${unit ?? ""}` : series ? `the series ${series}` : (file ?? library ?? MISSING));
  const link = (text, index, onClick, what) => editButton(view, text, onClick, { label: `${what} ${section} no. ${index + 1}, ${text}`, class: "as-link" });
  const upload = ({ index, series }) => series && link("Upload values", index, () => seriesDialog(series), "For");
  const columns = [
    { key: "carrier", label: "Carrier", show: (carrier, { index }) => link(carrier, index, () => open(index), "Edit") || carrier },
    { key: "from", label: "Valid from", show: (date) => date ?? "the start" },
    { key: "value", label: "Value", show: (text, rate) => [value(text, rate), " ", upload(rate)] },
    { key: "source", label: "Source" },
  ];
  view.card({
    ...card,
    refresh: false,
    actions: [actions, editButton(view, add, () => open())],
    load: () => loadRates(base, section),
    show: (rows) => (rows.length ? table(columns, rows, { sortable: false }) : muted(none)),
  });
  // A number names an entry, and anything else the carrier of a new one.
  openIfAsked(view, section, (name) => (listed(base.current[section])[name] ? open(Number(name)) : open(undefined, { carrier: name })));
}
