// The settings of single sign-on.

import { put, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { confirmDialog, formDialog } from "../lib/form.js";
import { roleTitle } from "../lib/people.js";
import { firstSiteAddress } from "../lib/sites.js";
import { muted, notice } from "../lib/ui.js";

const PATH = "/v1/single-sign-on";

export function singleSignOnCard(view) {
  const card = view.card({
    title: "Single sign-on",
    note: "People sign in with their company account, by OpenID Connect",
    span: 6,
    load: () => view.get(PATH),
    show: ({ settings, from_variables, problem }) => [
      problem && notice("bad", problem),
      settings ? summary(settings) : muted("It is off."),
      from_variables
        ? muted("The server's variables WATTPRINT_OIDC_… set this.")
        : view.can("admin") && buttons(settings),
    ],
  });

  function buttons(settings) {
    const button = (label, ask) => h("button", { onclick: async () => (await ask()) && card.reload() }, label);
    return h(
      "div",
      { class: "controls" },
      button(settings ? "Change" : "Set it up", () => edit(settings)),
      settings && button("Turn off", turnOff),
    );
  }
}

function summary({ issuer, default_role, domain }) {
  const who = default_role
    ? `Anybody at ${domain} gets an account as ${roleTitle(default_role).toLowerCase()} when they first sign in.`
    : "Only the people listed here can sign in.";
  return [h("pre", {}, issuer), h("p", {}, who)];
}

const turnOff = () =>
  confirmDialog(
    "Turn single sign-on off?",
    "People who have no password will need a password link to sign in.",
    "Turn off",
    () => remove(PATH),
  );

const edit = (settings) =>
  formDialog({
    title: "Single sign-on",
    note: [
      h("p", {}, "Have Wattprint registered at your provider as a web application, with this redirect address:"),
      h("pre", {}, firstSiteAddress()),
    ],
    fields: [
      { name: "issuer", label: "Issuer", required: true, placeholder: "https://…" },
      { name: "client_id", label: "Client id", required: true },
      {
        name: "client_secret",
        label: "Client secret",
        type: "password",
        autocomplete: "new-password",
        required: !settings,
        help: settings && "Leave it empty to keep it.",
      },
      { name: "label", label: "Name on the button", placeholder: "your company account" },
      {
        name: "default_role",
        label: "People who are not listed",
        type: "select",
        placeholder: "cannot sign in",
        options: [
          ["viewer", "become viewers"],
          ["operator", "become operators"],
        ],
      },
      {
        name: "domain",
        label: "If their email address is at",
        placeholder: "example.com",
        required: true,
        when: (values) => values.default_role,
      },
      {
        name: "trust_email",
        label: "Trust email addresses that the provider has not marked as verified",
        type: "checkbox",
        help: "Only if nobody but your company can set an address there.",
      },
    ],
    values: settings,
    onSubmit: (values) => put(PATH, {}, values),
  });
