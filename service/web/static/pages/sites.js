// The sites of this installation, and adding one.

import { get, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { formDialog } from "../lib/form.js";
import { siteAddress, visibleSites } from "../lib/sites.js";
import { table } from "../lib/table.js";
import { badge, explained, muted } from "../lib/ui.js";
import { siteFields } from "../plant-forms/site.js";

const name = (text, site) =>
  site.problem ? explained(badge("missing", "bad"), site.problem) : h("a", { href: siteAddress(site) }, text);

const COLUMNS = [
  { key: "name", label: "Site", show: name },
  { key: "id", label: "Id" },
  { key: "timezone", label: "Time zone" },
  { key: "currency", label: "Currency" },
  { label: "Its topics begin with", show: (_, { id, is_default }) => (is_default ? "wattprint/" : `wattprint/sites/${id}/`) },
];

export default function (view) {
  view.card({
    title: "Sites",
    note: "Each has its own plant, time zone, currency, factors and books",
    actions: h("button", { id: "add-site", class: "primary", onclick: add }, "Add a site"),
    load: async () => (await get("/v1/sites", {}, view.signal)).rows,
    show: (rows) => [
      table(COLUMNS, rows),
      muted("People are added at the first site. Give them a role at another site on that site's page People."),
    ],
  });

  async function add() {
    const help = "Letters, digits, - and _, like north. It stands in addresses and topics, and cannot be changed later.";
    const [siteName, ...others] = siteFields();
    const added = await formDialog({
      title: "Add a site",
      fields: [siteName, { name: "id", label: "Id", required: true, help }, ...others],
      values: { timezone: view.plant.timezone, currency: view.plant.currency },
      submit: "Add the site",
      onSubmit: (values) => post("/v1/sites", {}, values),
    });
    if (!added) return;
    await visibleSites({ afresh: true });
    location.assign(`${siteAddress(added)}#/start`);
  }
}
