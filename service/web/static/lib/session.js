// Signing in and out. A person's session is a cookie that scripts cannot see; a key is in the browser's storage.

import { get, me, post } from "./api.js";
import { firstSiteAddress } from "./sites.js";
import { key } from "./stored-keys.js";

const CHANGED = "wattprint.session-changed";
const BEFORE_PROVIDER = "wattprint.before-provider";

/** The page's whole address without the part after #. */
export const pageAddress = () => location.origin + location.pathname;

/** Calls `listener` when another tab signs in or out. */
export function onChangeInOtherTab(listener) {
  addEventListener("storage", (event) => {
    if (![CHANGED, key.storageName, null].includes(event.key)) return;
    me.person = null;
    listener();
  });
}

function changed() {
  key.forgetAll();
  me.person = null;
  localStorage.setItem(CHANGED, Math.random());
}

/** Sends a request whose answer sets the session's cookie. */
export async function signIn(path, body) {
  await post(path, {}, body);
  changed();
}

/** Fails if the service cannot end the session, since the cookie would then still work. */
export async function signOut() {
  if (!key.get()) await post("/sign-out", {}, {});
  changed();
}

/** Fills `me`. If nobody is signed in, gives the ways to sign in. A link's key does not replace a person's session. */
export async function identify({ linkKey, sessionRefused }) {
  if (linkKey || sessionRefused || !(key.get() || me.person)) {
    const options = await get("/sign-in");
    if (options.signed_in && !sessionRefused) key.forgetAll();
    else if (linkKey) key.add(linkKey);
    else return options;
  }
  Object.assign(me, await get("/v1/me"));
}

/** The provider knows one address to send the browser back to, which is the first site's. */
export async function goToProvider() {
  const { url } = await post("/sign-in/provider", {}, { redirect_uri: firstSiteAddress() });
  sessionStorage.setItem(BEFORE_PROVIDER, location.href);
  location.assign(url);
}

/** If the provider has just sent the browser back, signs in with its code and restores the address. */
export async function returnFromProvider() {
  const { code, state, error } = Object.fromEntries(new URLSearchParams(location.search));
  if (!state && !error) return;
  const before = new URL(sessionStorage.getItem(BEFORE_PROVIDER) ?? pageAddress(), pageAddress());
  history.replaceState(null, "", pageAddress() + before.hash);
  sessionStorage.removeItem(BEFORE_PROVIDER);
  if (!code) throw new Error(`The provider did not sign you in (${/^\w{1,40}$/.test(error) ? error : "error"}).`);
  await signIn("/sign-in/code", { code, state });
  if (before.pathname !== location.pathname) location.replace(before);
}
