// Setting up the products: the steps that each goes through, and what it is made of.

import { loadPlant } from "../lib/plant-edit.js";
import { badge } from "../lib/ui.js";
import { listCard } from "../plant-forms/list.js";
import { flowsOf, PRODUCT, stepsOf } from "../plant-forms/product.js";

export default async function (view) {
  const none = () => badge("none yet", "warn");
  const materials = (written, product) =>
    typeof written === "string" ? written : flowsOf(product, "materials").map(({ name }) => name).join(", ") || none();
  listCard(view, await loadPlant(), PRODUCT, {
    title: "Products",
    note: "A footprint is the energy of the routing's steps, and the materials",
    none: "No products yet. Start with the one that a customer asks about.",
    columns: [
      { key: "name", label: "Product" },
      { label: "Routing", show: (_, product) => stepsOf(product).map(({ process }) => process).join(" → ") || none() },
      { label: "Materials", show: (_, product) => materials(product.materials, product) },
      { key: "mass", label: "Mass" },
    ],
  });
}
