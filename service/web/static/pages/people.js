// Who can sign in, with which role.

import { singleSignOnCard } from "../cards/single-sign-on.js";
import { me, patch, post, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { confirmDialog, formDialog } from "../lib/form.js";
import { time } from "../lib/format.js";
import { ROLES, roleTitle, showOnce } from "../lib/people.js";
import { pageAddress } from "../lib/session.js";
import { firstAccountForm, LOGIN, NAME } from "../lib/sign-in.js";
import { firstSiteAddress, isFirstSite } from "../lib/sites.js";
import { table } from "../lib/table.js";
import { badge, muted, notice } from "../lib/ui.js";

const roleField = (more) => ({
  name: "role",
  label: "Role",
  type: "select",
  options: Object.keys(ROLES).map((role) => [role, roleTitle(role)]),
  ...more,
});

export default function (view) {
  if (me.can_make_first_account) {
    view.card({
      title: "Make your account",
      note: "It is the first administrator's",
      show: () => firstAccountForm(view.redraw),
    });
  }
  view.card({
    title: "People",
    note: !isFirstSite() && [
      "Their role at this site. Accounts are kept at ",
      h("a", { href: `${firstSiteAddress()}#/people` }, "the first site"),
      ", whose administrators are those of all sites",
    ],
    actions:
      view.can("admin") &&
      isFirstSite() &&
      h("button", { id: "add-person", class: "primary", onclick: () => add(view) }, "Add a person"),
    load: () => view.get("/v1/people"),
    csv: ({ rows }) => rows,
    show: ({ rows }) => (rows.length ? people(view, rows) : muted("Nobody has an account yet.")),
  });
  const role = ([title, may]) => h("p", {}, h("strong", {}, `${title}. `), may);
  view.card({ title: "Roles", span: 6, show: () => Object.values(ROLES).map(role) });
  if (isFirstSite()) singleSignOnCard(view);
}

function people(view, rows) {
  const name = (text, row) =>
    view.can("admin")
      ? h("button", { class: "as-link", "aria-label": `Edit ${text}`, onclick: () => (isFirstSite() ? edit : editRole)(view, row) }, text)
      : text;
  return table(
    [
      { key: "name", label: "Name", show: name },
      { key: "role", label: "Role", show: roleTitle },
      { key: "login", label: "Email or user name" },
      { label: "Signs in with", show: (_, row) => method(row) },
      { key: "last_sign_in", label: "Last sign-in", show: time },
    ],
    rows,
  );
}

function method({ disabled, has_password, has_single_sign_on }) {
  if (disabled) return badge("disabled", "off");
  return (
    [has_password && "password", has_single_sign_on && "single sign-on"].filter(Boolean).join(", ") ||
    badge("invited", "warn")
  );
}

async function add(view) {
  const link = await formDialog({
    title: "Add a person",
    fields: [
      NAME,
      { ...LOGIN, help: "For single sign-on, the email address that the provider knows." },
      roleField({ required: true }),
    ],
    values: { role: "viewer" },
    submit: "Add",
    onSubmit: (values) => post("/v1/people", {}, values),
  });
  if (!link) return;
  await showLink(link);
  view.redraw();
}

function showLink({ person, token, expires }) {
  const note = [
    h("p", {}, `Send it to them yourself. With it, they choose a password. It works once, until ${time(expires)}.`),
    muted("People who use single sign-on do not need it."),
    /^(localhost|127\..*|\[::1\])$/.test(location.hostname) &&
      notice(
        "warn",
        `${location.hostname} works only on this computer. For others, put the server's name in its place, and start Wattprint with --host 0.0.0.0.`,
      ),
  ];
  return showOnce(`A link for ${person.name}`, note, ["link", `${pageAddress()}#invitation=${token}`]);
}

async function editRole(view, person) {
  await formDialog({
    title: `${person.name} at ${view.plant.name}`,
    fields: [roleField({ placeholder: roleTitle(null) })],
    values: person,
    onSubmit: (values) => patch(`/v1/people/${person.id}`, {}, { role: null, ...values }),
  });
  view.redraw();
}

async function edit(view, person) {
  const path = `/v1/people/${person.id}`;
  const newLink = () =>
    formDialog({
      title: `A password link for ${person.name}`,
      note: "It replaces any earlier link. A password that they have works until they use the link.",
      fields: [],
      submit: "Make the link",
      onSubmit: () => post(`${path}/password-link`),
    }).then((link) => link && showLink(link));
  const signOut = () =>
    confirmDialog(`Sign ${person.name} out everywhere?`, "They can sign in again.", "Sign out", () =>
      remove(`${path}/sessions`),
    );
  const removeAccount = async ({ target }) => {
    const note = "They can no longer sign in. The audit trail keeps their name.";
    if (await confirmDialog(`Remove ${person.name}?`, note, "Remove", () => remove(path)))
      target.closest("dialog").close();
  };
  const action = (label, onclick) => h("button", { type: "button", class: "quiet", onclick }, label);
  await formDialog({
    title: person.name,
    fields: [
      NAME,
      LOGIN,
      roleField({ placeholder: roleTitle(null) }),
      { name: "disabled", label: "Disabled", type: "checkbox", help: "They are signed out, and cannot sign in." },
    ],
    values: person,
    actions: [
      action("New password link", newLink),
      person.sessions > 0 && action("Sign out everywhere", signOut),
      action("Remove", removeAccount),
    ],
    onSubmit: (values) => patch(path, {}, { role: null, ...values }),
  });
  view.redraw();
}
