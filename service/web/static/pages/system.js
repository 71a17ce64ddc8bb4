// The checks of the installation, as `wattprint doctor` prints them, and its backups.

import { post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { number, time } from "../lib/format.js";
import { firstSiteAddress, isFirstSite } from "../lib/sites.js";
import { table } from "../lib/table.js";
import { badge, empty, explained, failure, muted, notice, unbroken } from "../lib/ui.js";

const FOLLOW_MS = 2000;
const CHECK_STATES = { problem: ["problem", "bad"], ok: ["ok", "good"], not_checked: ["not checked", "off"] };
const BACKUP_TONES = { verified: "good", unverified: "warn", faulty: "bad" };
const KINDS = { nightly: "Nightly", manual: "Asked for", "before-upgrade": "Before an upgrade" };

const COLUMNS = [
  { key: "made", label: "Made", show: time },
  {
    key: "state",
    label: "Trial restore",
    show: (state, { problem }) => (problem ? explained(badge(state, BACKUP_TONES[state]), problem) : badge(state, BACKUP_TONES[state])),
  },
  { key: "kind", label: "Kind", show: (kind) => KINDS[kind] },
  { key: "bytes", label: "Size", unit: "MB", show: (bytes) => number(bytes / 1e6) },
  { key: "sites", label: "Sites" },
  { key: "wattprint", label: "Version", show: (version, { kind }) => (kind === "before-upgrade" ? `before ${version}` : version) },
  { key: "name", label: "Folder" },
];

export default function (view) {
  const load = () => view.get("/v1/system");
  const cards = [view.card({ title: "Checks", note: "The command wattprint doctor makes the same ones, also while the service is down", load, show: (report) => checks(view, report) })];
  if (!isFirstSite()) return;

  const refused = h("div", { hidden: true });
  const button = h("button", { id: "back-up-now", class: "primary", hidden: true, onclick: backUp }, "Back up now");
  const show = ({ backups }) => {
    button.hidden = !backups;
    button.disabled = Boolean(backups?.is_running);
    return [refused, listing(backups)];
  };
  cards.push(view.card({ title: "Backups", note: "Each holds all sites, and is verified by a trial restore", actions: button, load, show }));

  const reload = () => cards.forEach((card) => card.reload());
  const following = setInterval(() => button.disabled && reload(), FOLLOW_MS);
  view.signal.addEventListener("abort", () => clearInterval(following));

  async function backUp() {
    refused.hidden = true;
    try {
      await post("/v1/backups");
    } catch (error) {
      fill(refused, failure(error)).hidden = false;
    }
    reload();
  }
}

function checks(view, report) {
  const problems = report.checks.filter(({ state }) => state === "problem").length;
  const item = ({ site, state, title, detail, advice }) =>
    h("li", {}, h("div", {}, badge(...CHECK_STATES[state])), h("div", {}, h("h3", {}, site && `${site}: `, title), muted(detail), advice && h("p", {}, advice)));
  return [
    problems > 0 && notice("bad", problems === 1 ? "One check has found a problem." : `${problems} checks have found a problem.`),
    h("ul", { class: "checks" }, report.checks.map(item)),
    isFirstSite()
      ? muted("To get a message when a check finds a problem, add the ", h("a", { href: view.link("alert-rules") }, "alert rule"), " “Wattprint has a fault”.")
      : muted("Disks, backups and certificates are shared by all sites. They are on the ", h("a", { href: `${firstSiteAddress()}#/system` }, "first site's page System"), "."),
  ];
}

function listing(backups) {
  if (!backups) return empty("No backup folder", "Start wattprint serve with --backup-folder.");
  const { folder, at, keep, next, is_running, elsewhere, rows } = backups;
  const schedule = at ? `One is made every day at ${at}, and the last ${keep} are kept.` : "Nightly backups are off.";
  return [
    h("p", { role: "status" }, is_running ? "A backup is being made and verified…" : [schedule, next && ` The next starts on ${time(next)}.`]),
    rows.length ? table(COLUMNS, rows) : muted("There is none yet."),
    elsewhere.map((text) => notice("warn", text)),
    muted("They are in ", h("code", {}, folder), ". To restore the latest verified one into a new data folder:"),
    h("p", {}, h("code", {}, `wattprint restore ${/^[\w/.-]+$/.test(folder) ? folder : "BACKUP_FOLDER"} `, unbroken("--data NEW_FOLDER"))),
  ];
}
