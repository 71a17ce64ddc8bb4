// The pages, in the order of the menu and under its headings. `path` names the module, whose default export is handed
// a View. `period` is the one to start with; a page without it has no period picker. `scope` is needed to see a page.
// One that is `forSeveralSites` is in the menu only for those who see several.

const MENU = {
  Watch: [
    { path: "plant", title: "Plant", period: "7d" },
    { path: "alerts", title: "Alerts" },
    { path: "machines", title: "Machines", period: "24h" },
    { path: "processes", title: "Processes", period: "7d" },
    { path: "products", title: "Products", period: "7d" },
    { path: "orders", title: "Orders", period: "7d" },
    { path: "company", title: "Company", period: "30d", forSeveralSites: true },
  ],
  Save: [
    { path: "costs", title: "Costs", period: "year" },
    { path: "load", title: "Load" },
    { path: "findings", title: "Findings" },
    { path: "baselines", title: "Baselines" },
    { path: "targets", title: "Targets" },
    { path: "projects", title: "Projects" },
    { path: "value-stream", title: "Value stream", period: "7d" },
    { path: "logistics", title: "Logistics", period: "7d" },
    { path: "studies", title: "Studies" },
  ],
  Report: [
    { path: "monthly-report", title: "Monthly report" },
    { path: "footprints", title: "Footprints", period: "7d" },
    { path: "inventory", title: "Inventory", period: "7d" },
    { path: "closing", title: "Closing" },
    { path: "pact", title: "PACT" },
    { path: "explain", title: "Explain", period: "7d" },
  ],
  "Get data in": [
    { path: "meters", title: "Meters", period: "7d" },
    { path: "bookings", title: "Bookings", period: "30d" },
    { path: "records", title: "Bills and records" },
    { path: "corrections", title: "Corrections" },
  ],
  "Set up": [
    { path: "start", title: "Get started" },
    { path: "site", title: "Site and shifts" },
    { path: "meter-tree", title: "Meter tree" },
    { path: "equipment", title: "Equipment" },
    { path: "routings", title: "Routings and materials" },
    { path: "rates", title: "Factors and prices" },
    { path: "tariffs", title: "Tariffs" },
    { path: "alert-rules", title: "Alert rules" },
    { path: "channels", title: "Channels", scope: "admin" },
    { path: "plant-file", title: "Plant file" },
  ],
  Administer: [
    { path: "sites", title: "Sites", scope: "admin" },
    { path: "people", title: "People", scope: "accounts" },
    { path: "keys", title: "Keys", scope: "accounts" },
    { path: "gateways", title: "Gateways", scope: "accounts" },
    { path: "system", title: "System", scope: "admin" },
    { path: "audit", title: "Audit trail", scope: "audit" },
    { path: "account", title: "My account" },
  ],
};

export const PAGES = Object.entries(MENU).flatMap(([group, pages]) => pages.map((page) => ({ ...page, group })));
