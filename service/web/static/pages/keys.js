// The API keys of programs and wall screens.

import { post, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { confirmDialog, FieldError, formDialog } from "../lib/form.js";
import { time } from "../lib/format.js";
import { rowButton, showOnce } from "../lib/people.js";
import { pageAddress } from "../lib/session.js";
import { isFirstSite, visibleSites } from "../lib/sites.js";
import { table } from "../lib/table.js";
import { muted } from "../lib/ui.js";

const SCOPES = [
  ["read", "read: see figures and pages"],
  ["send", "send: only send readings and events"],
  ["write", "write: send these, bookings, bills and files"],
  ["admin", "admin: everything"],
];
const LIFETIMES = [
  [1, "A day"],
  [30, "30 days"],
  [90, "90 days"],
  [365, "A year"],
];
const ALL_SITES = { name: "all_sites", label: "For all sites", type: "checkbox", help: "An admin key made here always is." };
const NAME = { key: "name", label: "Name" };
const COLUMNS = [
  { key: "scopes", label: "Scopes" },
  { key: "created", label: "Made", show: time },
];

export default function (view) {
  const load = async () => {
    const { rows } = await view.get("/v1/keys");
    const reach = (await visibleSites()).length > 1 ? " (all sites)" : "";
    const scopes = (row) => row.scopes.join(", ") + (row.all_sites ? reach : "");
    const ended = ({ revoked, expires }) => revoked ?? (expires && new Date(expires) < Date.now() ? expires : null);
    return rows.map((row) => ({ ...row, scopes: scopes(row), ended: ended(row) })).reverse();
  };
  const revoke = async ({ id, name }) => {
    const note = "Whatever uses this key is refused from now on. This cannot be undone.";
    if (await confirmDialog(`Revoke ${name}?`, note, "Revoke", () => remove(`/v1/keys/${id}`))) view.redraw();
  };
  const inUse = [
    NAME,
    view.can("admin") && { label: "Action", show: (_, row) => rowButton("Revoke", row.name, () => revoke(row)) },
    ...COLUMNS,
    { key: "expires", label: "Expires", show: (instant) => (instant ? time(instant) : "never") },
  ];
  const past = [
    NAME,
    ...COLUMNS,
    { key: "ended", label: "Ended", show: (instant, row) => `${row.revoked ? "revoked" : "expired"} ${time(instant)}` },
  ];
  const list = (columns, rows) => (rows.length ? table(columns, rows) : muted("None."));
  view.card({
    title: "Keys in use",
    note: "For programs and wall screens. Give people an account instead, so that the audit trail names them",
    actions:
      view.can("admin") && h("button", { id: "make-key", class: "primary", onclick: () => make(view) }, "Make a key"),
    load,
    show: (rows) =>
      list(
        inUse,
        rows.filter((row) => !row.ended),
      ),
  });
  view.card({
    title: "Past keys",
    load,
    show: (rows) =>
      list(
        past,
        rows.filter((row) => row.ended),
      ),
  });
}

async function make(view) {
  const mayChooseSites = isFirstSite() && (await visibleSites()).length > 1;
  const made = await formDialog({
    title: "Make a key",
    fields: [
      { name: "name", label: "Name", required: true, help: "What uses it, like hall-screen or gateway-2." },
      { name: "days", label: "Lasts", type: "select", options: LIFETIMES, placeholder: "Until it is revoked" },
      { name: "scopes", label: "Scopes", type: "choices", options: SCOPES },
      ...(mayChooseSites ? [ALL_SITES] : []),
    ],
    values: { scopes: ["read"] },
    submit: "Make the key",
    async onSubmit(values) {
      if (!values.scopes.length) throw new FieldError("scopes", "Choose at least one.");
      return { ...values, ...(await post("/v1/keys", {}, values)) };
    },
  });
  if (!made) return;
  const link = made.scopes.includes("read") && ["link for a wall screen", `${pageAddress()}#key=${made.key}`];
  await showOnce(`The key ${made.name}`, "Copy it now. It cannot be shown again.", ["key", made.key], link);
  view.redraw();
}
