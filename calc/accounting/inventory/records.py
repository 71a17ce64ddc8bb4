"""The inventory's records, which no meter measures. Each has the user's own id, so sending it again changes nothing."""

from dataclasses import dataclass

BILL_COSTS = ("cost", "energy_cost", "demand_cost", "reactive_cost", "fixed_cost", "tax")  # the total, and its parts


@dataclass(frozen=True)
class TopUp:
    """Refrigerant put into a system, which is taken to replace as much that leaked."""

    id: str
    ts: int
    zone: str | None
    refrigerant: str
    kg: float
    gwp: float
    source: str

    @property
    def kg_co2e(self) -> float:
        return self.kg * self.gwp


@dataclass(frozen=True)
class Certificate:
    """A guarantee of origin or a supply contract: up to `kwh` of electricity used from `start` until `end`."""

    id: str
    start: int
    end: int
    kwh: float
    kg_per_kwh: float = 0.0
    source: str = ""


@dataclass(frozen=True)
class Bill:
    """What the supplier charged for one meter over whole days."""

    id: str
    meter: str
    start: int
    end: int
    amount: float
    unit: str
    cost: float | None = None
    energy_cost: float | None = None
    demand_cost: float | None = None
    reactive_cost: float | None = None
    fixed_cost: float | None = None
    tax: float | None = None
    peak_kw: float | None = None
