// The plant at a glance: what it draws now, what is idle, and where the energy went.

import { firstSteps } from "../cards/first-steps.js";
import { historyCard } from "../cards/history.js";
import { sankeyCard } from "../cards/sankey.js";
import { shiftCard } from "../cards/shift.js";
import { todayCard } from "../cards/today.js";
import { follow, get } from "../lib/api.js";
import { CARBON, COST, COVERAGE, ENERGY, machineLink } from "../lib/columns.js";
import { h } from "../lib/dom.js";
import { amount, clock, money, number, percent } from "../lib/format.js";
import { table } from "../lib/table.js";
import { bar, empty, estimate, muted, setUpLink, stats, statusBadge, warnings } from "../lib/ui.js";

const MAX_IDLE_NOW = 4;

const hasReadings = (live) =>
  live.meters.some((meter) => meter.last_reading) || live.machines.some((machine) => machine.power_kw != null);

export default async function (view) {
  const first = await get("/v1/live");
  if (hasReadings(first)) return overview(view, first);
  const note = "This page fills in by itself when the first one arrives";
  view.card({ title: "No readings yet", note, show: () => firstSteps(view) });
  follow(
    "/v1/live/stream",
    view.signal,
    (live) => (hasReadings(live) || live.plant_version > view.plant.version) && view.redraw(),
    () => {},
  );
}

function overview(view, { meters }) {
  view.live(
    { title: "Right now", span: 4, show: now },
    { title: "Idle right now", span: 4, show: (live) => idleNow(view, live) },
  );
  shiftCard(view, 4);
  sankeyCard(
    view,
    12,
    meters
      .map((meter) => meter.last_reading)
      .filter(Boolean)
      .sort()
      .at(-1),
  );
  todayCard(view, 5);
  view.card({
    title: "Most idle energy",
    span: 7,
    note: `${view.period.label}: what machines used while idle, in standby or off`,
    load: () => view.get("/v1/idle", { by: "machine" }),
    csv: (idle) => idle.rows,
    show: (idle) => mostIdleEnergy(view, idle),
  });
  historyCard(view);
}

function now({ site, time, warnings: messages }) {
  const solar = site.solar_kw > 0 && `${amount(site.solar_kw, "kW")} from own solar`;
  const exported = site.export_kw > 0 && `Exporting ${amount(site.export_kw, "kW")}`;
  const flow = `, ${site.battery_kw > 0 ? "charging" : "discharging"} at ${amount(Math.abs(site.battery_kw), "kW")}`;
  const battery =
    site.battery_kwh != null && `Battery: ${amount(site.battery_kwh, "kWh")}${site.battery_kw ? flow : ""}`;
  return [
    stats(
      {
        label: "Power",
        value: site.power_kw,
        unit: "kW",
        note: site.power_kw == null ? "a meter has no reading now" : solar || "all carriers",
      },
      {
        label: "Carbon",
        value: site.kg_co2e_per_hour,
        unit: "kg CO₂e/h",
        note: site.cost_per_hour != null && `${money(site.cost_per_hour)} an hour`,
      },
    ),
    (battery || exported) && muted([battery, exported].filter(Boolean).join(" · ")),
    muted(h("span", { class: "pulse" }), `Live at ${clock(time)}`),
    warnings(messages),
  ];
}

function idleNow(view, { machines }) {
  if (!machines.length) return empty("No machines yet", setUpLink("Add a machine", "equipment", "machines"), " to see when it is idle.");
  const idle = machines
    .filter((machine) => machine.mode === "idle" && !machine.silent && machine.power_kw !== 0)
    .sort((a, b) => b.power_kw - a.power_kw);
  const silent = machines.filter((machine) => machine.silent);
  const unknown = machines.filter((machine) => machine.status === "unknown" && !machine.silent).length;
  const named = silent.slice(0, MAX_IDLE_NOW).map(({ machine }, i) => [i > 0 && ", ", machineLink(view, machine)]);
  const line = (machine) => {
    const power = amount(machine.power_kw, "kW");
    const cost = machine.cost_per_hour != null && h("span", { class: "muted" }, `${money(machine.cost_per_hour)}/h`);
    return h(
      "li",
      {},
      h("span", {}, machineLink(view, machine.machine)),
      h("span", {}, statusBadge(machine.status)),
      h("b", {}, machine.estimated ? estimate(power) : power),
      cost,
    );
  };
  return [
    idle.length
      ? h("ul", { class: "idle-machines" }, idle.slice(0, MAX_IDLE_NOW).map(line))
      : muted("No machine is known to draw power while idle."),
    idle.length > MAX_IDLE_NOW && muted(h("a", { href: view.link("machines") }, `${idle.length - MAX_IDLE_NOW} more`)),
    silent.length > 0 &&
      muted("No data from ", named, silent.length > named.length && ` and ${silent.length - named.length} more`, "."),
    unknown > 0 && muted(`The status of ${unknown} of ${machines.length} machines is unknown.`),
  ];
}

function mostIdleEnergy(view, { rows, total, warnings: messages }) {
  if (!rows.length)
    return empty(
      "No idle time is known in this period",
      "Machines need a status for this: from their events, or from thresholds in the plant file.",
    );
  const name = (machine, row) =>
    machine ? [machineLink(view, machine), bar(row.kwh / rows[0].kwh, "idle")] : "All machines";
  const columns = [
    { key: "machine", label: "Machine", show: name, wide: true },
    COST,
    CARBON,
    ENERGY,
    { key: "hours", label: "Idle time", unit: "h", show: number },
    { key: "share", label: "Of its energy", show: percent },
    COVERAGE,
  ];
  return [table(columns, rows, { total }), warnings(messages)];
}
