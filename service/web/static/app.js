// Turns the address into a page: `#/machines?machine=press1&period=7d`. A `key` or an `invitation` in it
// signs in, and is taken out.

import { can, get, me, queryString } from "./lib/api.js";
import { openBrokerNotice } from "./lib/broker-status.js";
import { h } from "./lib/dom.js";
import { site } from "./lib/format.js";
import { applyTheme, showFrame, showGate, systemDark } from "./lib/frame.js";
import { loadPage } from "./lib/load-page.js";
import { periodPicker } from "./lib/period.js";
import { plantFileNotice } from "./lib/plant-status.js";
import { identify, onChangeInOtherTab, returnFromProvider, signOut } from "./lib/session.js";
import { showInvitation, showSignIn } from "./lib/sign-in.js";
import { isHere, siteAddress, siteSwitcher, visibleSites } from "./lib/sites.js";
import { key } from "./lib/stored-keys.js";
import { copyButton, empty, failure, muted, notice } from "./lib/ui.js";
import { View } from "./lib/view.js";
import { PAGES } from "./pages/index.js";

const RETRY_MS = 5_000;

let view;
let latestNavigation = 0; // a later navigation wins over one that is still loading
let pending = {}; // what the next navigation that ends must deal with: linkKey, invitation, sessionRefused, problem

function readAddress() {
  const [, path, query] = location.hash.match(/^#?(?:\/([^?]*))?\??(.*)$/s);
  const { key: linkKey, invitation, ...params } = Object.fromEntries(new URLSearchParams(query));
  if (linkKey !== undefined || invitation !== undefined) {
    pending = { linkKey, invitation };
    history.replaceState(null, "", `#/${path ?? ""}${queryString(params)}`);
  }
  return { page: PAGES.find((page) => page.path === path) ?? PAGES[0], params, isHome: !path };
}

async function navigate() {
  const thisNavigation = ++latestNavigation;
  const isLatest = () => thisNavigation === latestNavigation;
  const { page, params, isHome } = readAddress();
  view?.close();
  applyTheme();
  try {
    if (pending.invitation) return await showInvitation(pending.invitation, startAfresh).catch(refusedInvitation);
    const waysToSignIn = await identify(pending);
    if (!isLatest()) return;
    if (waysToSignIn) return showSignIn(waysToSignIn, pending.problem, startAfresh);
    const sites = await visibleSites({ afresh: !can("read") });
    const own = !can("read") && !sites.some(isHere) && sites.find((site) => !site.problem);
    if (own) return location.replace(siteAddress(own) + location.hash); // they have no role here
    const plant = await get("/v1/plant");
    if (isHome && !plant.meters.length && isLatest()) return location.replace("#/start");
    const render = can(page.scope) ? (await loadPage(page)).default : notAllowed;
    if (isLatest()) await open(page, params, plant, render, sites);
  } catch (error) {
    if (!isLatest()) return;
    showGate(failure(error), muted("Trying again…"), h("button", { onclick: leave }, "Sign out"));
    setTimeout(() => isLatest() && navigate(), RETRY_MS);
  }
}

function startAfresh(problem) {
  pending = { problem };
  navigate();
}

function refusedInvitation(error) {
  if (error.problem?.status !== 401) throw error;
  startAfresh(error.message);
}

function refused({ detail: keyUsed }) {
  if (keyUsed) key.drop(keyUsed);
  const problem = keyUsed ? "That key is wrong, has expired or has been revoked." : "Your session has ended.";
  pending = { sessionRefused: !keyUsed, problem };
  navigate();
}

async function leave() {
  latestNavigation++;
  view?.close();
  await signOut().then(startAfresh, (error) => startAfresh(`You are still signed in. ${error.message}`));
}

const notAllowed = (view) =>
  view.card({ show: () => empty("You may not see this page", "An administrator can change your role.") });

/** What went wrong with signing in, though the page could be opened; and the way from a link to an account. */
function signInNotices(page) {
  const { problem } = pending;
  pending = {};
  const fromLink = me.can_make_first_account && !can("admin") && !["account", "start"].includes(page.path);
  const makeAccount = h("a", { href: "#/account" }, "Make your account");
  return [
    problem && notice("warn", `${problem} You are signed in as ${me.name}.`),
    fromLink && notice("good", makeAccount, " to change the plant, keep the books and add people."),
  ];
}

async function open(page, params, plant, render, sites) {
  Object.assign(site, { timezone: plant.timezone, currency: plant.currency });
  const samePage = document.title.startsWith(`${page.title} ·`);
  const focused = document.activeElement.id;
  const opened = (view = new View(page, params, plant));
  const { heading } = view;
  const picker = page.period && periodPicker(view.period, (period) => opened.go({ period }));
  const controls = h(
    "div",
    { class: "controls" },
    view.controls,
    picker,
    copyButton("Copy link", () => location.href),
  );
  const allowed = PAGES.filter((each) => can(each.scope) && (sites.length > 1 || !each.forSeveralSites));
  const siteName = sites.length > 1 ? siteSwitcher(plant.name, sites, view.link(page.path)) : muted(plant.name);
  showFrame({
    links: allowed.map((each) => ({ ...each, href: view.link(each.path), current: each === page })),
    content: [
      h("header", { class: "head" }, h("div", {}, siteName, heading), controls),
      signInNotices(page),
      plantFileNotice(page),
      openBrokerNotice(page),
      view.grid,
    ],
    onTheme: navigate,
    onSignOut: leave,
  });
  const first = document.title === "Wattprint";
  document.title = `${page.title} · ${plant.name}`;
  if (!samePage) scrollTo(0, 0);
  await render(opened);
  if (!first) ((samePage && document.getElementById(focused)) || heading).focus({ preventScroll: true });
}

addEventListener("hashchange", navigate);
addEventListener("wattprint:refused", refused);
onChangeInOtherTab(startAfresh);
systemDark.addEventListener("change", navigate);
returnFromProvider().then(startAfresh, (error) => startAfresh(error.message));
