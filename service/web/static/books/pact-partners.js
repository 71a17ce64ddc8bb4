// The customers whose systems may fetch footprints.

import { get, put, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { confirmDialog, dialog, FieldError, formDialog } from "../lib/form.js";
import { table } from "../lib/table.js";
import { copyButton, empty, notice } from "../lib/ui.js";
import { actionColumn, changingCard, segment } from "./actions.js";

const path = (name) => `/v1/pact/partners/${segment(name)}`;

/** `onRemoved` is called when a partner, and so what was shared with it, is gone. */
export function partnersCard(view, onRemoved) {
  changingCard(view, (change) => {
    const buttons = ({ client_id: name, callback_url: url }) => [
      change("books", "Callback", () => callback(name, url), `Callback of ${name}`),
      change("books", "New secret", () => newSecret(name), `New secret for ${name}`),
      change("books", "Remove", () => drop(name).finally(onRemoved), `Remove ${name}`),
    ];
    const columns = [{ key: "client_id", label: "Partner" }, { key: "callback_url", label: "Is notified at" }, view.can("books") && actionColumn(buttons)];
    return {
      title: "Partners",
      note: "Each can fetch only the footprints that you share with it",
      actions: change("books", "Add a partner", add),
      load: () => view.get("/v1/pact/partners"),
      show: ({ rows }) => (rows.length ? table(columns, rows) : empty("No partners yet", "You need none to send a footprint as a file.")),
    };
  });
}

const add = () =>
  formDialog({
    title: "A partner",
    fields: [{ name: "name", label: "Name", required: true, help: "It is also the client id: letters, digits, dots and dashes." }],
    async onSubmit({ name }) {
      const { rows } = await get("/v1/pact/partners");
      if (rows.some(({ client_id }) => client_id === name)) throw new FieldError("name", `${name} is a partner already.`);
      return put(path(name), {}, {});
    },
  }).then(showSecret);

const newSecret = (name) =>
  confirmDialog(`A new secret for ${name}?`, "The old one stops working at once.", "Make a new secret", () =>
    put(path(name), {}, { new_secret: true }),
  ).then(showSecret);

async function showSecret(partner) {
  if (!partner) return;
  const address = new URL(".", location.href).href;
  const text = `Address: ${address}\nClient id: ${partner.client_id}\nSecret: ${partner.client_secret}`;
  await dialog(`Give these to ${partner.client_id}`, (close) => [
    h("pre", { class: "diff" }, text),
    notice("warn", "The secret cannot be shown again.", !address.startsWith("https:") && " PACT needs an HTTPS address that the partner can reach, which this one is not."),
    h("div", { class: "controls" }, h("button", { type: "button", class: "primary", onclick: () => close() }, "Done"), copyButton("Copy", () => text)),
  ]);
  return { text: `${partner.client_id} has a new secret.` };
}

function callback(name, url) {
  const when = (values) => values.url;
  return formDialog({
    title: `Callback of ${name}`,
    note: "The partner's own PACT service, which is told of new and replaced footprints. Leave the address blank for none.",
    fields: [
      { name: "url", label: "Address", type: "url", wide: true, placeholder: "https://pact.example.com" },
      { name: "client_id", label: "Our client id there", required: true, when },
      { name: "client_secret", label: "Our secret there", type: "password", autocomplete: "new-password", required: true, when },
      { name: "token_url", label: "Token address", type: "url", help: "Only if they gave you one.", when },
    ],
    values: { url },
    onSubmit: (values) => put(path(name), {}, { callback: values.url ? values : null }).then(() => ({ text: `Saved the callback of ${name}.` })),
  });
}

const drop = (name) =>
  confirmDialog(`Remove ${name}?`, "Its secret stops working, and nothing is shared with it any more.", "Remove", () =>
    remove(path(name)).then(() => ({ text: `Removed ${name}.` })),
  );
