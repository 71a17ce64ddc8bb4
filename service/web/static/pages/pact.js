// Footprints that are exchanged through PACT: ours for customers, and those of suppliers.

import { actionColumn, button, changingCard, REASON, segment } from "../books/actions.js";
import { issue } from "../books/pact-declaration.js";
import { partnersCard } from "../books/pact-partners.js";
import { get, post, put, remove } from "../lib/api.js";
import { save } from "../lib/dom.js";
import { formDialog } from "../lib/form.js";
import { exact, time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { badge, empty, explained, muted, unbroken } from "../lib/ui.js";

export default function (view) {
  const issued = footprintsCard(view);
  partnersCard(view, () => issued.reload());
  if (view.can("books")) {
    changingCard(view, (change) => ({
      title: "A supplier's footprint",
      actions: change("books", "Import a PACT file", importSupplier),
      show: () => muted("It becomes an emission factor that a product's material can name, and counts as primary data as far as it says."),
    }));
  }
  view.card({ title: "Events", note: "The latest, from and to partners", load: () => view.get("/v1/pact/events"), show: events });
}

function footprintsCard(view) {
  return changingCard(view, (change) => {
    const buttons = (row) => {
      const name = `${row.product} ${row.period}`;
      const file = () => save(`${name} PACT.json`, new Blob([JSON.stringify(row.document, null, 2)], { type: "application/json" }));
      return [
        button("↓ File", file, `Download ${name}`),
        change("books", "Share", () => share(row), `Share ${name}`),
        row.status === "Active" && change("books", "Withdraw", () => withdraw(row), `Withdraw ${name}`),
      ];
    };
    const status = (value, { accepted_warnings: accepted }) => [
      value === "Active" ? badge("active", "good") : badge("withdrawn", "off"),
      accepted.length > 0 && [" ", explained("with warnings", accepted.join(" "))],
    ];
    const columns = [
      { key: "product", label: "Product" },
      { key: "period", label: "Period", show: unbroken },
      { key: "kg_co2e", label: "Cradle to gate", unit: "kg CO₂e", show: (kg, { document }) => unbroken(`${exact(kg)} per ${document.pcf.declaredUnitOfMeasurement}`) },
      { key: "status", label: "Status", show: status },
      { label: "Shared with", show: (_, { partners }) => partners.join(", ") || "nobody" },
      actionColumn(buttons),
    ];
    return {
      title: "Issued footprints",
      note: "In the format that customers' systems read. Restating a month replaces those that it changes",
      actions: change("books", "Issue a footprint", () => issue(view)),
      load: () => view.get("/v1/pact/footprints"),
      show: ({ rows }) => (rows.length ? table(columns, rows.toReversed()) : empty("No footprint is issued yet", "Issue one from a closed month, quarter or year.")),
    };
  });
}

async function share({ id, product, period, partners }) {
  const options = (await get("/v1/pact/partners")).rows.map(({ client_id }) => client_id);
  if (!options.length) throw new Error("Add a partner first.");
  return formDialog({
    title: `Share ${product}, ${period}`,
    fields: [{ name: "chosen", label: "These partners may fetch it", type: "choices", options }],
    values: { chosen: partners },
    async onSubmit({ chosen }) {
      for (const name of options.filter((each) => chosen.includes(each) !== partners.includes(each))) {
        await (chosen.includes(name) ? put : remove)(`/v1/pact/footprints/${id}/partners/${segment(name)}`);
      }
      return { text: `${product}, ${period} is shared with ${chosen.join(", ") || "nobody"}.` };
    },
  });
}

const withdraw = ({ id, product, period }) =>
  formDialog({
    title: `Withdraw the footprint of ${product}, ${period}?`,
    note: "Partners then see it as deprecated. You can issue a new one.",
    fields: [{ ...REASON, required: true }],
    submit: "Withdraw",
    danger: true,
    onSubmit: (values) => post(`/v1/pact/footprints/${id}/deprecate`, values).then(() => ({ text: `Withdrew ${product}, ${period}.` })),
  });

const importSupplier = () =>
  formDialog({
    title: "Import a supplier's footprint",
    fields: [
      { name: "file", label: "PACT file", type: "file", accept: ".json", required: true },
      { name: "name", label: "Name of the factor", required: true, placeholder: "steel-coil", help: "A factor that has this name is replaced." },
      { name: "footprint", label: "Footprint or product id", help: "Only if the file holds several." },
      { name: "per_kg", label: "Per kg of the product, not per its declared unit", type: "checkbox" },
    ],
    submit: "Import",
    async onSubmit({ file, ...params }) {
      const { factor, warnings } = await post("/v1/pact/imports", params, file);
      return { text: `The factor ${factor.name} is ${exact(factor.value)} ${factor.unit}.`, warnings };
    },
  });

function events({ rows }) {
  const columns = [
    { key: "created", label: "Time", show: (created) => unbroken(time(created)) },
    { key: "partner", label: "Partner", show: (partner, { outgoing }) => `${outgoing ? "to" : "from"} ${partner}` },
    { key: "kind", label: "Event" },
    { key: "problem", label: "Problem" },
    { key: "next_try", label: "Next try", show: time },
  ];
  return rows.length ? table(columns, rows) : muted("None yet.");
}
