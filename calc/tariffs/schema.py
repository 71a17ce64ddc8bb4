"""A tariff as the plant file gives it. What must fit together is checked in `tariff`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from calc.core.schema import Duration, FileSection
from calc.core.times import BUCKET
from calc.tariffs.amounts import TariffAmount, TariffPrice, parse_share
from calc.tariffs.windows import parse_months

MAX_CHARGES = 100
MAX_RATCHET_MONTHS = 36
PLANT_PRICES = "prices"  # in place of a price: the plant file's own, which may be a series

Kind = Literal[
    "energy", "export", "demand", "capacity", "excess", "reactive", "fixed", "power_factor", "percentage", "minimum"
]


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value or []


def _joined(value: object) -> object:
    return "; ".join(map(str, value)) if isinstance(value, list) else value


def _price(value: object) -> TariffPrice | str:
    return PLANT_PRICES if value == PLANT_PRICES else TariffPrice.parse(value)


def _months(value: object) -> frozenset[int]:
    return parse_months(" ".join(map(str, value)) if isinstance(value, list) else str(value))


_Share = Annotated[float, PlainValidator(parse_share)]
_Amount = Annotated[TariffAmount, PlainValidator(TariffAmount.parse)]
_Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]
_Hours = Annotated[float, Field(ge=0, le=8784)]


class Tier(FileSection):
    up_to: _Amount | None = None
    price: Annotated[TariffPrice, PlainValidator(TariffPrice.parse)]


class Ratchet(FileSection):
    """The billed demand is at least `share` of the highest peak of the past `months`."""

    share: _Share
    months: int = Field(11, ge=1, le=MAX_RATCHET_MONTHS)
    only: Annotated[frozenset[int], PlainValidator(_months)] = frozenset(range(12))


class ChargeSpec(FileSection):
    name: str = Field(min_length=1, max_length=100)
    kind: Kind
    price: Annotated[TariffPrice | str, PlainValidator(_price)] | None = None
    tiers: tuple[Tier, ...] = Field((), max_length=20)
    shared_tiers: bool = False  # whether the kWh of all hours fill the tiers, and not only the window's
    window: Annotated[str | None, BeforeValidator(_joined)] = Field(None, max_length=10_000)
    group: str = ""  # the windows of one group's energy charges cover all time once
    hours_from: _Hours | None = None  # it applies only in a year with these full-load hours
    hours_below: _Hours | None = None
    ratchet: Ratchet | None = None
    at_least: _Amount | None = None  # kW, kVA, or a share of the agreed capacity
    above: _Share = 0.0  # kvarh up to this share of the kWh are free
    each_interval: bool = False  # whether that is counted for each demand interval, and not for the month
    below: float | None = Field(None, gt=0, le=1)  # the power factor under which the surcharge starts
    of: _Texts = ()  # the charges, or kinds of charge, that a percentage or a minimum is of


class TariffSpec(FileSection):
    name: str = Field("Tariff", max_length=200)
    start: str | None = Field(None, alias="from")
    holidays: _Texts = Field((), max_length=500)
    demand_interval: Duration = BUCKET
    capacity: _Amount | None = None
    full_load_hours: _Hours | None = None  # those expected, for as long as the year's own are not known
    notes: _Texts = ()  # shown as warnings with each bill
    charges: tuple[ChargeSpec, ...] = Field(min_length=1, max_length=MAX_CHARGES)
