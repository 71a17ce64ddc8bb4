// Which site this page is of. A further site's page is at /sites/ID/, so every relative address is that site's.

import { get, me } from "./api.js";
import { h } from "./dom.js";

const IN_ADDRESS = /\/sites\/([\w-]+)\/$/;

/** Undefined at the first site's own address. */
export const siteId = location.pathname.match(IN_ADDRESS)?.[1];

export const firstSiteAddress = () => location.origin + location.pathname.replace(IN_ADDRESS, "/");

export const siteAddress = ({ id, is_default }) => firstSiteAddress() + (is_default ? "" : `sites/${id}/`);

/** How the MQTT topics of this site begin. */
export const topicRoot = siteId ? `wattprint/sites/${siteId}/` : "wattprint/";

let known = { rows: [] };

/** The sites that the caller may see. They are asked for once, and a failure only hides the switcher. */
export async function visibleSites({ afresh } = {}) {
  if (afresh || known.caller !== me.name) {
    known = await get("/v1/sites").then(
      ({ rows }) => ({ rows, caller: me.name }),
      () => ({ rows: [] }),
    );
  }
  return known.rows;
}

export const isHere = (site) => site.id === siteId || (site.is_default && (siteId ?? "default") === "default");

export const isFirstSite = () => !siteId || siteId === "default" || known.rows.some((row) => row.is_default && isHere(row));

/** The site's name, which opens a list of the others. `hash` is the page to stay on. */
export function siteSwitcher(name, sites, hash) {
  const link = (site) =>
    site.problem
      ? h("span", { class: "muted" }, `${site.id} (missing)`)
      : h("a", { href: siteAddress(site) + hash, "aria-current": isHere(site) && "true" }, site.name);
  const list = h(
    "ul",
    {},
    sites.map((site) => h("li", {}, link(site))),
  );
  return h("details", { class: "sites" }, h("summary", { "aria-label": `${name}: change the site` }, name), list);
}
