"""From readings and events to the ledger, and from its sums to KPIs. `docs/methods.md` states each rule."""
