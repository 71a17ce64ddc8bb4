// Turns the address into a page: `#/machines?machine=press1&period=7d`. A `key` in it signs in and is taken out.

import { can, get, key, me, queryString } from "./lib/api.js";
import { h } from "./lib/dom.js";
import { site } from "./lib/format.js";
import { applyTheme, showFrame, showGate, showSignIn, systemDark } from "./lib/frame.js";
import { loadPage } from "./lib/load-page.js";
import { periodPicker } from "./lib/period.js";
import { copyButton, failure, muted } from "./lib/ui.js";
import { View } from "./lib/view.js";
import { PAGES } from "./pages/index.js";

const RETRY_MS = 5_000;

let view;
let latestNavigation = 0; // a later navigation wins over one that is still loading

function readAddress() {
  const [, path, query] = location.hash.match(/^#?(?:\/([^?]*))?\??(.*)$/s);
  const { key: given, ...params } = Object.fromEntries(new URLSearchParams(query));
  if (given !== undefined) {
    key.set(given);
    history.replaceState(null, "", `#/${path ?? ""}${queryString(params)}`);
  }
  return { page: PAGES.find((page) => page.path === path) ?? PAGES[0], params };
}

function signOut(problem) {
  latestNavigation++;
  view?.close();
  key.forget();
  showSignIn(problem, (typed) => {
    key.set(typed);
    navigate();
  });
}

async function navigate() {
  const thisNavigation = ++latestNavigation;
  const { page, params } = readAddress();
  view?.close();
  applyTheme();
  if (!key.get()) return signOut();
  try {
    const [caller, plant] = await Promise.all([get("/v1/me"), get("/v1/plant")]);
    const module = await loadPage(page);
    Object.assign(me, caller);
    if (thisNavigation === latestNavigation) await open(page, params, plant, module.default);
  } catch (error) {
    if (thisNavigation !== latestNavigation) return;
    showGate(failure(error), muted("Trying again…"), h("button", { onclick: () => signOut() }, "Sign out"));
    setTimeout(() => thisNavigation === latestNavigation && navigate(), RETRY_MS);
  }
}

async function open(page, params, plant, render) {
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
  showFrame({
    links: PAGES.filter((each) => can(each.scope)).map((each) => ({ ...each, href: view.link(each.path), current: each === page })),
    content: [h("header", { class: "head" }, h("div", {}, muted(plant.name), heading), controls), view.grid],
    onTheme: navigate,
    onSignOut: () => signOut(),
  });
  const first = document.title === "Wattprint";
  document.title = `${page.title} · ${plant.name}`;
  if (!samePage) scrollTo(0, 0);
  await render(opened);
  if (!first) ((samePage && document.getElementById(focused)) || heading).focus({ preventScroll: true });
}

addEventListener("hashchange", navigate);
addEventListener("wattprint:refused", () => signOut("That key is wrong, has expired or has been revoked."));
systemDark.addEventListener("change", navigate);
navigate();
