// Issuing a PACT footprint: the choice of product and period, and the facts that no meter knows.

import { get, post } from "../lib/api.js";
import { confirmDialog, FieldError, formDialog } from "../lib/form.js";
import { exact } from "../lib/format.js";
import { names } from "./actions.js";

const LISTS = ["company_ids", "product_ids", "standards", "ipcc_reports", "classifications"];
const RATINGS = ["technological", "geographical", "temporal"];
const OF_THE_COMPANY = ["company", "company_ids", "geography", "standards", "ipcc_reports"];
const ACCEPT = "Fix this and restate the period, or set `accept_warnings`.";

const needed = (name, label, more) => ({ name, label, required: true, ...more });
const optional = (name, label, more) => ({ name, label, fold: "More", ...more });
const urn = (kind) => ({ wide: true, help: `A URN. With none agreed, use your own domain and number: urn:pact:example.com:${kind}-id:1` });
const FIELDS = [
  needed("company", "Company"),
  needed("name", "Product name"),
  { name: "geography", label: "Country", placeholder: "DE" },
  needed("description", "Description", { wide: true }),
  needed("company_ids", "Company id", urn("company")),
  needed("product_ids", "Product id", urn("product")),
  { name: "mass", label: "Mass without packaging", placeholder: "0.5 kg", help: "Leave it blank if the product has a mass." },
  needed("fossil_carbon", "Fossil carbon in it", { placeholder: "1 g", help: "As C, not CO₂. Write 0 kg for none." }),
  needed("biogenic_carbon", "Biogenic carbon in it", { placeholder: "0 kg" }),
  needed("packaging_included", "Packaging", { type: "select", options: [[true, "is among its materials"], [false, "is left out"]] }),
  needed("exempted_percent", "Share left out", { unit: "%", type: "number" }),
  { name: "exempted", label: "What is left out, and why" },
  needed("standards", "Standards followed", { suggestions: ["ISO14067", "GHGP-Product", "PACT-3.0"], help: "Separate several with commas." }),
  needed("ipcc_reports", "IPCC reports", { suggestions: ["AR6", "AR5"], help: "Whose warming potentials your factors use." }),
  needed("electricity", "Electricity", { type: "select", options: [["location", "location-based"], ["market", "market-based"]] }),
  optional("unit", "Declared unit", { type: "select", placeholder: "the product's", options: ["piece", "kilogram", "liter", "cubic meter", "square meter"] }),
  optional("amount", "Declared units in one good unit", { type: "number" }),
  optional("land_use_change", "From land use change", { placeholder: "0 kg" }),
  optional("biogenic_non_co2", "Biogenic, other than CO₂", { placeholder: "0 kg" }),
  ...RATINGS.map((name) => optional(name, `Data quality, ${name}`, { type: "number", help: "From 1 (best) to 5." })),
  optional("classifications", "Classifications", { help: "URNs." }),
  optional("comment", "Comment", { type: "textarea", lines: 2 }),
];

export async function issue({ plant }) {
  const paths = ["/v1/periods", "/v1/pact/footprints", "/v1/pact/partners"];
  const [closings, issued, partners] = await Promise.all(paths.map(async (path) => (await get(path)).rows));
  const months = [...new Set(closings.map(({ month }) => month))].sort().reverse();
  if (!months.length) throw new Error("A PACT footprint comes from closed months. Close one first, on the page Closing.");
  return formDialog({
    title: "Issue a footprint",
    fields: [
      needed("product", "Product", { type: "select", options: names(plant.products) }),
      needed("period", "Closed period", { suggestions: months, help: "A month, or like 2026-Q1, 2026 or 2026-04..2027-03." }),
      partners.length > 0 && { name: "share", label: "Share it with", type: "choices", options: partners.map(({ client_id }) => client_id) },
    ],
    values: { period: months[0] },
    submit: "Next",
    onSubmit: async (request) => (await declare(request, lastDeclared(issued, request.product))) ?? false,
  });
}

/** The product's last declaration, or else what another product's says about the company. */
function lastDeclared(issued, product) {
  const latestFirst = issued.toSorted((a, b) => b.document.created.localeCompare(a.document.created));
  const own = latestFirst.find((row) => row.product === product)?.declaration;
  return own ?? Object.fromEntries(OF_THE_COMPANY.map((key) => [key, latestFirst[0]?.declaration[key]]));
}

function declare(request, earlier) {
  const values = { electricity: "location", ...earlier, ...earlier.quality };
  for (const key of LISTS) values[key] = values[key] && [values[key]].flat().join(", ");
  return formDialog({
    title: `Declaration of ${request.product}, ${request.period}`,
    note: "What PACT requires and no meter knows. Amounts are for one good unit.",
    fields: FIELDS,
    values,
    submit: "Issue",
    async onSubmit(typed) {
      const send = async (more) => {
        const row = await post("/v1/pact/footprints", {}, { ...request, declaration: declaration(typed), ...more });
        return { text: `Issued ${row.product}, ${row.period}: ${exact(row.kg_co2e)} kg CO₂e per ${row.document.pcf.declaredUnitOfMeasurement}.` };
      };
      try {
        return await send();
      } catch (error) {
        if (!error.message.endsWith(ACCEPT)) throw atField(error);
        const note = error.message.replace(ACCEPT, "It is better to fix this and restate the period. If you go on, the warnings are stored with the footprint.");
        return (await confirmDialog("Issue it despite these warnings?", note, "Issue anyway", () => send({ accept_warnings: true }))) ?? false;
      }
    },
  });
}

function declaration(typed) {
  const entries = Object.entries(typed).map(([key, value]) => [key, LISTS.includes(key) ? value.split(/\s*,\s*/) : value]);
  const ratings = entries.filter(([key]) => RATINGS.includes(key));
  const rest = Object.fromEntries(entries.filter(([key]) => !RATINGS.includes(key)));
  return ratings.length ? { ...rest, quality: Object.fromEntries(ratings) } : rest;
}

function atField(error) {
  const [, name, message] = /^(?:declaration\.)?(?:quality\.)?(\w+)(?:\.\d+)?: (.*)/.exec(error.message) ?? [];
  return FIELDS.some((field) => field.name === name) ? new FieldError(name, message) : error;
}
