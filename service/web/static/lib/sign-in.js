// The screens and forms with which somebody gets in.

import { post } from "./api.js";
import { fill, h } from "./dom.js";
import { FieldError, form } from "./form.js";
import { showGate } from "./frame.js";
import { goToProvider, signIn } from "./session.js";
import { key } from "./stored-keys.js";
import { failure, muted, notice } from "./ui.js";

export const NAME = { name: "name", label: "Name", required: true, help: "As the audit trail will show it." };
export const LOGIN = { name: "login", label: "Email or user name", required: true };

const MIN_CHARACTERS = 12;
const secret = { type: "password", required: true, autocomplete: "new-password" };
export const NEW_PASSWORD = [
  {
    ...secret,
    name: "password",
    label: "New password",
    help: `${MIN_CHARACTERS} characters or more, such as a few words.`,
  },
  { ...secret, name: "again", label: "The same again" },
];

/** The password in a form that has the fields NEW_PASSWORD. */
export function newPassword({ password, again }) {
  if ([...password].length < MIN_CHARACTERS) throw new FieldError("password", "This is too short.");
  if (password !== again) throw new FieldError("again", "The two passwords differ.");
  return password;
}

/** Makes the first administrator's account and signs in with it. Offer it while `me.can_make_first_account`. */
export function firstAccountForm(onSignedIn) {
  return form({
    fields: [{ ...NAME, autocomplete: "name" }, { ...LOGIN, autocomplete: "username" }, ...NEW_PASSWORD],
    submit: "Make my account",
    async onSubmit(values) {
      await signIn("/v1/first-account", { name: values.name, login: values.login, password: newPassword(values) });
      onSignedIn();
    },
  });
}

/** `options` are the answer of `/sign-in`. */
export function showSignIn(options, problem, onSignedIn) {
  const hasPeople = options.has_accounts || options.single_sign_on;
  const folded = (title, ...content) =>
    h("details", {}, h("summary", {}, title), h("div", { class: "stack" }, content));
  showGate(
    h("h1", {}, "Sign in"),
    problem && notice("bad", problem),
    options.single_sign_on && providerButton(options.single_sign_on),
    options.has_accounts && [passwordForm(onSignedIn), folded("Lost your password?", lostPassword())],
    hasPeople
      ? folded("Use a key instead", keyForm(onSignedIn, "Use this key"))
      : [keyForm(onSignedIn, "Sign in"), noAccounts()],
  );
  document.querySelector(".gate :is(button, input)").focus();
}

function providerButton(label) {
  const problem = h("div");
  const onclick = () => goToProvider().catch((error) => fill(problem, failure(error)));
  return h("div", { class: "stack" }, h("button", { class: "primary", onclick }, `Sign in with ${label}`), problem);
}

const passwordForm = (onSignedIn) =>
  form({
    fields: [
      { ...LOGIN, autocomplete: "username" },
      { name: "password", label: "Password", type: "password", required: true, autocomplete: "current-password" },
      { name: "remember", label: "Keep me signed in for 30 days", type: "checkbox" },
    ],
    submit: "Sign in",
    onSubmit: (values) => signIn("/sign-in", values).then(() => void onSignedIn()),
  });

const keyForm = (onSignedIn, submit) =>
  form({
    fields: [{ name: "key", label: "API key", type: "password", required: true, autocomplete: "off" }],
    submit,
    onSubmit(values) {
      key.add(values.key.trim().replace(/^.*[#?&]key=/, "")); // the whole link may be pasted
      onSignedIn();
    },
  });

const lostPassword = () =>
  muted(
    "An administrator can give you a link to choose a new one. If you are the only administrator, run ",
    h("code", {}, "wattprint people reset-password LOGIN"),
    " on the server.",
  );

const noAccounts = () =>
  muted("Nobody has an account yet. To make the first, open the link that Wattprint prints when it starts.");

/** Lets the person whose link has this `token` choose a password. */
export async function showInvitation(token, onSignedIn) {
  const { name, login } = await post("/sign-in/link", {}, { token });
  const choose = form({
    fields: NEW_PASSWORD,
    submit: "Save and sign in",
    onSubmit: (values) =>
      signIn("/sign-in/link", { token, password: newPassword(values) }).then(() => void onSignedIn()),
  });
  choose.prepend(h("input", { hidden: true, autocomplete: "username", value: login })); // for password managers
  showGate(
    h("h1", {}, "Choose a password"),
    h("p", {}, `Hello, ${name}. You sign in as `, h("strong", {}, login), "."),
    choose,
  );
  choose.elements.password.focus();
}
