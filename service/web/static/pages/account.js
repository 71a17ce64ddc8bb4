// One's own account: the role, the password and the sessions.

import { me, put, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { confirmDialog, form } from "../lib/form.js";
import { time } from "../lib/format.js";
import { roleTitle, rowButton } from "../lib/people.js";
import { firstAccountForm, NEW_PASSWORD, newPassword } from "../lib/sign-in.js";
import { table } from "../lib/table.js";
import { badge, muted } from "../lib/ui.js";

const BROWSERS = [
  [/Edg/, "Edge"],
  [/Firefox|FxiOS/, "Firefox"],
  [/Chrom|CriOS/, "Chrome"],
  [/Safari/, "Safari"],
];
const SYSTEMS = [
  [/Android/, "Android"],
  [/iPhone|iPad/, "iOS"],
  [/Windows/, "Windows"],
  [/Mac/, "macOS"],
  [/Linux/, "Linux"],
];

export default function (view) {
  if (me.person) return ownAccount(view, me.person);
  if (me.can_make_first_account) {
    const note = "It is the first administrator's. With it you can change the plant, and add other people";
    return view.card({ title: "Make your account", note, show: () => firstAccountForm(view.redraw) });
  }
  view.card({
    title: "You are using a key",
    show: () => [
      h("p", {}, `The audit trail names you “${me.name}”.`),
      muted("To use a personal account, sign out. An administrator can give you one."),
    ],
  });
}

function ownAccount(view, { name, login, role, has_password }) {
  view.card({
    title: name,
    note: login,
    span: 5,
    show: () => [
      h("p", {}, h("strong", {}, roleTitle(role))),
      muted("An administrator can change your name and your role."),
    ],
  });
  view.card({
    title: "Password",
    span: 7,
    show: () =>
      has_password ? passwordForm(() => list.reload()) : muted("You use single sign-on, and have no password here."),
  });
  const list = sessionsCard(view);
}

function passwordForm(onChanged) {
  const current = {
    name: "current",
    label: "Current password",
    type: "password",
    required: true,
    autocomplete: "current-password",
  };
  const element = form({
    fields: [current, ...NEW_PASSWORD],
    submit: "Change my password",
    async onSubmit(values) {
      await put("/v1/me/password", {}, { current_password: values.current, new_password: newPassword(values) });
      element.reset();
      onChanged();
      return "Your password is changed, and your other sessions have ended.";
    },
  });
  return element;
}

function device(userAgent) {
  const found = [BROWSERS, SYSTEMS].map((known) => known.find(([pattern]) => pattern.test(userAgent))?.[1]);
  return found.filter(Boolean).join(" on ") || "Another program";
}

function sessionsCard(view) {
  const end = async ({ id, browser }) => {
    const ended = await confirmDialog("End this session?", `${device(browser)} is signed out.`, "End it", () =>
      remove(`/v1/me/sessions/${id}`),
    );
    if (ended) card.reload();
  };
  const action = (_, row) =>
    row.current
      ? badge("this one", "good")
      : rowButton("End", `the session since ${time(row.created)}`, () => end(row));
  const columns = [
    { key: "browser", label: "Browser", show: device },
    { label: "Session", show: action },
    { key: "address", label: "From" },
    { key: "created", label: "Since", show: time },
    { key: "expires", label: "Until", show: time },
  ];
  const card = view.card({
    title: "Where you are signed in",
    load: () => view.get("/v1/me/sessions"),
    show: ({ rows }) => table(columns, rows),
  });
  return card;
}
