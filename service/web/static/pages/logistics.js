// Warehouses and transport: carbon per unit of goods, per customer, and against the baseline.

import { chartTitled, factors, resultCards, tableNamed } from "../lib/result.js";
import { empty } from "../lib/ui.js";

export default function (view) {
  if (!view.plant.legs.length) {
    return view.card({
      show: () => empty("No warehouses or transport yet", "Add them to the plant file, under logistics."),
    });
  }
  const card = resultCards(view, "/v1/logistics", "Warehouses and transport", "Lean and Green report");
  card({ title: "Carbon per unit of goods" }, tableNamed("legs"));
  card(
    { title: "Progress toward the target", span: 6, otherwise: "Give logistics a baseline in the plant file." },
    chartTitled("Progress toward the target"),
  );
  card({ title: "Carbon per customer", span: 6, otherwise: "No shipments in this period." }, tableNamed("customers"));
  card({ title: "Chains", otherwise: "Name the legs that goods pass under logistics.chains." }, tableNamed("chains"));
  card({ title: "Lean & Green conditions" }, tableNamed("checks"));
  card({ title: "Data", note: "What was used, and how it is known" }, tableNamed("data"));
  card({ title: "Shipments", otherwise: "No shipments in this period." }, tableNamed("shipments"));
  card({ title: "Emission factors" }, factors);
}
