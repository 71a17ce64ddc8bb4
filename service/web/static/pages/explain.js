// From a product's figure to its orders, their quarter-hours, one meter's readings, and the factors.

import { download, get } from "../lib/api.js";
import { COVERAGE, GOOD, SCRAP } from "../lib/columns.js";
import { fill, h } from "../lib/dom.js";
import { exact, percent, time, wallClock } from "../lib/format.js";
import { table } from "../lib/table.js";
import { empty, failure, isPartial, muted, notice, select, setUpLink, stats, warnings } from "../lib/ui.js";

/** A silent meter sums to 0 too. */
const known = (show) => (value, row) => (row.coverage === 0 && !value ? "unknown" : show(value));
const column = (key, label, unit) => ({ key, label, unit, numeric: true, show: exact });
const ENERGY = { ...column("kwh", "Energy", "kWh"), show: known(exact) };
const CARBON = { ...column("kg_co2e", "Carbon", "kg CO₂e"), show: known(exact) };
const NO_ORDER = {
  own: "the machine named this product but no order, and no booking covers that time",
  shared: "the process shares this energy over its products",
};
const NO_PROCESS = { overhead: "site overhead", stored: "a store", for_export: "export" };

export default async function (view) {
  const names = view.plant.products.map(({ name }) => name);
  if (!names.length) {
    return view.card({ show: () => empty("No products yet", setUpLink("Add a product", "routings", "products"), " with its routing.") });
  }
  const product = names.includes(view.params.product) ? view.params.product : names[0];
  const { closed = "", process, order, shared, meter, at, made, unbooked } = view.params;
  const [period, version] = closed.split("v");
  const basis = closed ? { period, version } : view.period.range;
  const link = (text, params) => h("a", { href: view.link("explain", { product, closed, ...params }) }, text);
  const card = (options, path, params) =>
    view.card({ ...options, refresh: false, load: () => get(path, { ...basis, ...params }, view.signal) });

  const versions = (await get("/v1/periods", {}, view.signal)).rows.toReversed();
  const choices = versions.map((each) => [`${each.month}v${each.version}`, `${each.month}, version ${each.version}`]);
  const open = (params) => (location.hash = view.link("explain", { product, closed, ...params }));
  view.controls.append(
    select("Product", names, product, (chosen) => open({ product: chosen })),
    select("Figures", [["", "Live figures"], ...choices], closed, (chosen) => open({ closed: chosen })),
  );

  // The deepest level comes first, so that a click shows its answer at the top.
  if (process || meter) scrollTo(0, 0);
  if (meter) {
    const show = (found) => readings(found, link("← Back to the quarter-hours", { process, order, shared, made, unbooked }));
    card({ title: `Readings of ${meter} around ${time(at)}`, csv: ({ rows }) => rows, show }, "/v1/explain/readings", {
      meter,
      at,
    });
  } else if (process) {
    const toReadings = (row) => link(row.meter, { process, order, shared, made, unbooked, meter: row.meter, at: row.start });
    const title = `${shared ? "Shared energy" : (order ?? (unbooked ? `${product} with no order` : product))} at ${process}, by quarter-hour`;
    const path = "/v1/explain/intervals";
    const params = { ...basis, process, order, unbooked, product: shared ? null : (made ?? product) };
    const pages = async (cursor) => {
      const page = await get(path, { ...params, cursor }, view.signal);
      return { rows: page.rows, more: page.more ? () => pages(page.cursor) : null };
    };
    const problem = h("div");
    const onclick = () =>
      download(`${process}-quarter-hours.csv`, path, { ...params, format: "csv" }).then(
        () => fill(problem),
        (error) => fill(problem, failure(error)),
      );
    view.card({
      title,
      note: "Bought × factor = carbon. A meter's link shows how its amount was allocated",
      actions: h("button", { class: "quiet", "aria-label": `Download ${title} as CSV`, onclick }, "↓ CSV"),
      refresh: false,
      load: () => pages(),
      show: (page) => [problem, intervals(page, toReadings, NO_ORDER[shared ? "shared" : "own"])],
    });
  }
  const note = closed
    ? `As closed: ${period}, version ${version}. The period picker does not apply`
    : view.period.label;
  card({ title: `One ${product}`, note, show: (found) => figure(found, link) }, "/v1/explain", { product });
}

function figure(found, link) {
  if (found.steps.length && found.steps.every((step) => step.coverage === 0 && !step.kwh && !step.good_units)) {
    return [empty("No readings in this period", "Choose another period."), warnings(found.warnings)];
  }
  const steps = [
    { key: "process", label: "Step" },
    CARBON,
    ...(found.steps.some((step) => step.waiting_kg_co2e) ? [column("waiting_kg_co2e", "− Waiting for a count")] : []),
    column("good_units", "÷ Good units"),
    column("units_per_product", "× Units taken"),
    column("kg_co2e_per_product", "= Its part", "kg CO₂e"),
    COVERAGE,
  ];
  const factors = [
    { key: "carrier", label: "Factor of" },
    { key: "from", label: "From", show: time },
    { key: "to", label: "To", show: time },
    {
      key: "lowest",
      label: "CO₂e",
      show: (low, { highest }) => (low === highest ? exact(low) : `${exact(low)} to ${exact(highest)}`),
    },
    { key: "unit", label: "Unit" },
    { key: "source", label: "Source" },
  ];
  const lines = [
    { key: "name", label: "Line of the footprint" },
    { key: "activity", label: "At" },
    column("amount", "Amount per unit"),
    { key: "unit", label: "Unit" },
    column("kg_co2e_per_amount", "× Factor", "kg CO₂e"),
    column("kg_co2e", "= Carbon", "kg CO₂e"),
  ];
  const materials = [
    { key: "name", label: "Factor of the footprint" },
    column("value", "CO₂e"),
    { key: "unit", label: "Unit" },
    { key: "source", label: "Source" },
  ];
  return [
    stats(
      { label: "Carbon from energy", value: exact(found.kg_co2e_per_unit), unit: "kg CO₂e per unit" },
      found.footprint && {
        label: "With materials, cradle to gate",
        value: exact(found.footprint.kg_co2e_per_unit),
        unit: "kg CO₂e per unit",
      },
      { label: "Plant file", value: `version ${found.plant_version}` },
    ),
    warnings(found.warnings),
    table(steps, found.steps, { sortable: false }),
    table(factors, found.factors, { sortable: false }),
    found.footprint?.lines && table(lines, found.footprint.lines, { sortable: false }),
    found.footprint && table(materials, found.footprint.factors, { sortable: false }),
    found.steps.map((step) => [h("h3", {}, `Orders at ${step.process}`), orders(step, link)]),
  ];
}

function orders({ process, orders: rows, shared, ...total }, link) {
  const share = { ...shared, shared: true };
  const name = (order, row) => {
    if (row === total) return "Total";
    if (row.shared) return link(`Idle and indirect: ${percent(row.share)} of the process's`, { process, shared: 1 });
    const joint = row.share < 1 ? ` (${percent(row.share)} of ${row.product})` : "";
    const own = link(`${order ?? "No order"}${joint}`, { process, order, made: row.product, unbooked: order ? null : true });
    return order ? own : [own, h("span", { class: "muted" }, `: ${NO_ORDER.own}`)];
  };
  // An order with no energy at a step whose meters have gaps may have run in one.
  const listed = rows.map((row) => (!row.kwh && isPartial(total.coverage) ? { ...row, coverage: 0 } : row));
  const columns = [{ key: "order", label: "Order", show: name }, GOOD, SCRAP, ENERGY, CARBON];
  return [
    table(columns, shared.kwh ? [share, ...listed] : listed, { total, sortable: false }),
    shared.kwh > 0 && shared.by && muted(`Idle and indirect, by ${shared.by.replace("_", " ")}: ${shared.arithmetic}`),
  ];
}

function intervals({ rows, more }, toReadings, whyNoOrder) {
  const columns = [
    { key: "start", label: "From", show: time },
    { key: "meter", label: "Meter", show: (meter, row) => (meter ? toReadings(row) : `${row.machine} (rated)`) },
    { key: "order", label: "Order" },
    { key: "status", label: "Status" },
    { ...column("amount", "Amount"), show: known(exact) },
    { key: "unit", label: "Unit" },
    { ...column("bought", "Bought"), show: known(exact) },
    { ...column("solar_kwh", "Of which solar", "kWh"), show: known(exact) },
    column("factor", "Factor", "kg per unit"),
    CARBON,
    COVERAGE,
  ];
  if (!rows.length) return muted("No energy was booked here.");
  return [
    rows.some((row) => !row.order) && muted(`Where there is no order, ${whyNoOrder}.`),
    table(columns, rows, { more }),
  ];
}

function allocation({ allocation: steps, lines }) {
  const arithmetic = [
    { key: "meter", label: "Meter" },
    { key: "description", label: "Step" },
    { key: "arithmetic", label: "Arithmetic" },
  ];
  const places = [
    { key: "meter", label: "Meter" },
    { key: "via", label: "Drawn through" },
    { key: "process", label: "Goes to", show: (process, { kind }) => process ?? NO_PROCESS[kind] },
    column("amount", "Amount"),
    { key: "unit", label: "Unit" },
    column("kg_co2e", "Carbon", "kg CO₂e"),
  ];
  if (lines.some((line) => !line.reproduced)) {
    places.push(column("recomputed_amount", "Amount today"), column("recomputed_kg_co2e", "Carbon today", "kg CO₂e"));
  }
  return [
    steps.length > 0 && [h("h3", {}, "Allocation, step by step"), table(arithmetic, steps, { sortable: false })],
    lines.length > 0 && [h("h3", {}, "In the ledger"), table(places, lines, { sortable: false })],
  ];
}

function readings(found, back) {
  const part = isPartial(found.coverage) ? `, of which ${percent(found.coverage)} is known` : "";
  const stated = found.coverage
    ? `The ledger holds ${exact(found.stated_amount)} ${found.unit} for this meter and quarter-hour${part}`
    : "The amount is unknown: the ledger has this meter as silent in this quarter-hour";
  const when = (key, label) => ({ key, label, show: wallClock });
  const bookings = [
    { key: "id", label: "Booking" },
    { key: "order", label: "Order" },
    when("start", "Start"),
    when("end", "End"),
  ];
  bookings.push({ key: "reversed", label: "State", show: (reversed) => (reversed ? "reversed" : "standing") });
  const events = [when("ts", "Time"), { key: "field", label: "Event" }, { key: "value", label: "Value" }];
  const value = {
    key: "value",
    label: `Reading (${found.settings.kind})`,
    unit: found.settings.unit,
    show: (sent) => sent ?? "offline",
  };
  return [
    back,
    found.reproduced
      ? muted(found.coverage ? `${stated}, and the stored readings give the same.` : `${stated}.`)
      : notice("warn", `${stated}, but today's readings give ${exact(found.recomputed_amount)}.`),
    allocation(found),
    h("h3", {}, "Readings and events"),
    found.bookings.length > 0 && table(bookings, found.bookings),
    found.events.length > 0 && table(events, found.events),
    table([when("ts", "Time"), value], found.rows),
    warnings(found.warnings),
  ];
}
