// One product's value stream map, with carbon on each step and stock, and its future state.

import { chartTitled, factors, resultCards, tableNamed } from "../lib/result.js";
import { empty, select, setUpLink } from "../lib/ui.js";

const NO_FUTURE = "Write improvements under the value stream's future, in the plant file.";

export default function (view) {
  const names = view.plant.products.filter(({ routing }) => routing.length).map(({ name }) => name);
  if (!names.length) {
    return view.card({ show: () => empty("No routing yet", setUpLink("Add a product", "routings", "products"), " with its routing.") });
  }
  const product = names.includes(view.params.product) ? view.params.product : names[0];
  view.controls.append(select("Product", names, product, (chosen) => view.go({ product: chosen })));
  const path = `/v1/products/${encodeURIComponent(product)}/value-stream`;
  const card = resultCards(view, path, `A day of ${product}`, `${product} value stream`);
  card({ title: "Current state" }, chartTitled("Current state"));
  card({ title: "Future state", otherwise: NO_FUTURE }, chartTitled("Future state"));
  card({ title: "The seven lean wastes", span: 6 }, chartTitled("The seven lean wastes"));
  card({ title: "What each change saves a day", span: 6, otherwise: NO_FUTURE }, tableNamed("savings_by_change"));
  card({ title: "Green waste by step", note: "Per day" }, tableNamed("steps"));
  card({ title: "Lean waste by green waste", note: "Per day" }, tableNamed("wastes"));
  card({ title: "Emission factors" }, factors);
}
