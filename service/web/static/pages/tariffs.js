// Each grid connection's tariffs, and the forms that change them.

import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { formDialog } from "../lib/form.js";
import { editPlant, loadPlant } from "../lib/plant-edit.js";
import { table } from "../lib/table.js";
import { FROM, inFormWords, readUrdb, tariffEntry, tariffFields, tariffValues, URDB_FILE } from "../lib/tariff-form.js";
import { empty, failure, muted, warnings } from "../lib/ui.js";

export default function (view) {
  view.card({
    title: "Tariffs",
    note: "What the supplier charges at each connection. A tariff holds from its date until the next one",
    refresh: false,
    load: async () => {
      const base = view.can("plant") && (await loadPlant());
      return { base, ...(await get("/v1/tariffs")) };
    },
    show: ({ base, rows, warnings: notes }) =>
      rows.length
        ? [rows.map((row) => connection(view, base, row)), warnings(notes)]
        : empty("No meter through which energy is bought", "Add the main meter first."),
  });
}

function connection(view, base, { meter, carrier, tariffs }) {
  const written = base && base.written.tariffs?.[meter];
  const path = ["tariffs", meter];
  const pathOf = (index) => (Array.isArray(written) ? [...path, index] : path);
  const problem = h("div");

  async function change(title, edit) {
    const done = await editPlant([edit], { base, title, fieldOf: () => null }).catch((error) => {
      throw inFormWords(error);
    });
    if (!done) throw Object.assign(new Error("Cancelled"), { shown: true }); // the form stays as it was filled in
    view.redraw();
  }

  function add(value) {
    const edit = Array.isArray(written) ? { op: "append", value } : { op: "set", value: written ? [written, value] : value };
    return change(`Add a tariff to ${meter}`, { path, ...edit });
  }

  const from = { ...FROM, ...(tariffs.length && { required: true, help: "The earlier tariff ends then." }) };
  const enter = () =>
    formDialog({
      title: `A tariff for ${meter}`,
      fields: tariffFields().map((field) => (field === FROM ? from : field)),
      values: tariffValues(),
      onSubmit: (values) => add(tariffEntry(values)),
    });
  const upload = () =>
    formDialog({
      title: `A URDB tariff for ${meter}`,
      fields: [URDB_FILE, from],
      onSubmit: async ({ file, ...dated }) => add({ ...dated, ...(await readUrdb(file).catch((error) => Promise.reject(inFormWords(error)))) }),
    });
  const correct = (tariff, index) =>
    formDialog({
      title: "Correct the tariff",
      note: "This changes its past bills too. For new prices from a date on, add a tariff instead.",
      fields: tariffFields({ notes: tariff.notes }),
      values: tariffValues(tariff),
      onSubmit: (values) => change("Correct the tariff", { op: "set", path: pathOf(index), value: tariffEntry(values) }),
    });
  const renew = ({ from: _, ...tariff }) =>
    formDialog({
      title: "New prices from a date",
      fields: tariffFields({ notes: tariff.notes }).map((field) => (field === FROM ? from : field)),
      values: tariffValues(tariff),
      onSubmit: (values) => add(tariffEntry(values)),
    });
  const drop = (index) =>
    change("Remove the tariff", { op: "remove", path: tariffs.length > 1 ? pathOf(index) : path }).catch(
      (error) => error.shown || problem.replaceChildren(failure(error)),
    );

  const button = (text, onclick, kind) => base && h("button", { type: "button", class: kind, onclick }, text);
  const shown = (tariff, index) => [
    h("p", {}, h("b", {}, tariff.name ?? "Tariff"), " ", h("span", { class: "muted" }, terms(tariff))),
    table(COLUMNS, tariff.charges, { sortable: false }),
    !tariff.charges.some(({ kind }) => kind === "energy") && muted("The energy is billed at the plant's prices per kWh."),
    h(
      "div",
      { class: "controls" },
      button("New prices from a date", () => renew(tariff)),
      button("Correct", () => correct(tariff, index)),
      button("Remove", () => drop(index), "quiet"),
    ),
  ];
  return h(
    "div",
    { class: "stack", role: "group", "aria-label": meter },
    h("h3", {}, `${meter} `, h("span", { class: "muted" }, carrier)),
    tariffs.length ? tariffs.map(shown) : muted("No tariff yet, so its costs are only a price per kWh."),
    problem,
    h(
      "div",
      { class: "controls" },
      button("Add a tariff", enter, !tariffs.length && "primary"),
      button("Upload a URDB file", upload),
      h("a", { href: view.link("costs", { meter }) }, "See its costs"),
    ),
  );
}

const listed = (...parts) => parts.filter(Boolean).join(" · ");
const text = (value) => [value].flat().join("; ");

const terms = ({ from, demand_interval: interval, capacity, holidays }) =>
  listed(from && `from ${from}`, `peaks over ${interval ?? "15m"}`, capacity && `${capacity} agreed`, holidays && `holidays of ${text(holidays)}`);

const prices = (price, { tiers }) =>
  price ?? tiers.map(({ up_to, price }) => h("div", {}, up_to ? `${price} up to ${up_to}` : `${price} above`));

const conditions = (_, { window, ratchet, at_least, above, below, of, hours_from, hours_below }) =>
  listed(
    window && (window === "other" ? "all other times" : text(window)),
    ratchet && `at least ${ratchet.share} of the peak of the past ${ratchet.months ?? 11} months`,
    at_least && `at least ${at_least}`,
    above && `above ${above} of the kWh`,
    below && `below a power factor of ${below}`,
    of && `of ${text(of)}`,
    hours_from && `from ${hours_from} full-load hours`,
    hours_below && `below ${hours_below} full-load hours`,
  ) || "always";

const COLUMNS = [
  { key: "name", label: "Charge" },
  { key: "price", label: "Price", show: prices },
  { key: "window", label: "Applies", wide: true, show: conditions },
];
