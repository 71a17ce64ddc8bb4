"""The plant file, section by section. Checks across sections are in `consistency`."""

import re
from functools import cache
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from calc.core.errors import suggest
from calc.core.schema import AnyQuantity, Duration, FileSection, Unit, measured_in
from calc.core.times import BUCKET, DAY, HOUR, MINUTE, SECOND, parse_duration
from calc.factors.factor import Share
from calc.factors.library import builtin_factors
from calc.plant.modbus import ModbusSpec
from calc.plant.sections.former_names import Formerly
from calc.plant.sections.joint_products import JointProduct
from calc.plant.sections.logistics import Logistics
from calc.plant.sections.products import ProductSpec
from calc.plant.sections.value_streams import ValueStream
from calc.plant.shifts import Shift
from calc.plant.source import Source

MACHINE_STATES = ("status", "function", "order", "product")
PART_KINDS = ("good", "scrap", "rework")
MACHINE_COUNTS = (*PART_KINDS, *(f"{kind}_total" for kind in PART_KINDS))
MACHINE_FIELDS = MACHINE_STATES + MACHINE_COUNTS
MACHINE_TOTALS = tuple(name for name in MACHINE_COUNTS if name.endswith("_total"))
SITE_ID = "[A-Za-z0-9][A-Za-z0-9_-]{0,29}"  # it stands in addresses, topics and a database's name
DEFAULT_SITE_ID = "default"  # always means the first site
REACTIVE = "reactive"  # the carrier of meters in kvar or kvarh
MIN_RETENTION = 35 * DAY  # a month's figures can still be corrected after its end

_NAME = re.compile(r"[^/+#\x00-\x1f]{1,100}")
_REACTIVE_UNIT = re.compile(r"\s*[km]?varh?\s*", re.IGNORECASE)
_WELL_TO_WHEEL = re.compile(r"well.to.wheel|\bwtw\b", re.IGNORECASE)
_timezone_names = cache(available_timezones)


def _name(name: str) -> str:
    if not _NAME.fullmatch(name) or name != name.strip():
        raise ValueError("a name has 1 to 100 characters, no space at its ends and no / + or #, which MQTT reserves")
    return name


def _timezone(name: object) -> ZoneInfo:
    if name not in _timezone_names():
        if cities := [key for key in _timezone_names() if key.lower().endswith(f"/{name}".lower())]:
            raise ValueError(f"'{name}' is not a time zone; did you mean '{min(cities)}'?")
        hint = suggest(str(name), _timezone_names())
        raise ValueError(f"'{name}' is not a time zone; {hint if 'mean' in hint else 'write it like Europe/Berlin'}")
    return ZoneInfo(str(name))


def _gap(value: object) -> int | None:
    if value is None or str(value).lower() == "none":
        return None
    if (gap := parse_duration(value)) <= 0:
        raise ValueError("this must be longer than 0, or `none` for a meter that reports on change")
    return gap


def _long_idle(value: object) -> int | None:
    if value is None or str(value).lower() == "none":
        return None
    if (length := parse_duration(value)) < BUCKET:
        raise ValueError("this must be 15 minutes or more, or `none` to leave all idle time with its order")
    return length


def _split(value: object) -> str | dict[str, float]:
    if value in ("efficiency", "energy"):
        return str(value)
    if not isinstance(value, dict):
        raise ValueError("write `efficiency`, `energy`, or a share for each output, like {electricity: 60, heat: 40}")
    shares = {str(name): _number(share) for name, share in value.items()}
    if min(shares.values(), default=0) < 0 or not any(abs(sum(shares.values()) / n - 1) < 0.011 for n in (1, 100)):
        raise ValueError("write shares that add up to 1 or 100, like {electricity: 60, heat: 40}")
    return shares


def _number(share: object) -> float:
    try:
        return float(str(share).removesuffix("%"))
    except ValueError:
        raise ValueError(f"'{str(share)[:60]}' is not a share; write it like 60 % or 0.6") from None


def _retention(length: int) -> int:
    if length < MIN_RETENTION:
        raise ValueError(f"keep readings for at least {MIN_RETENTION // DAY} days")
    return length


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int | float) else value or []


def _section(value: object) -> object:
    return {} if value is None else value


def _snake(value: object) -> object:
    return re.sub(r"[ -]", "_", value) if isinstance(value, str) else value


Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Resets = Literal["daily", "any"]  # when a counter starts again from zero
Kilowatts = Annotated[float, measured_in("kW")]
_Optional = BeforeValidator(_section)  # a heading with nothing under it
_OptionalList = BeforeValidator(_listed)


def _site_id(text: str) -> str:
    if not re.fullmatch(SITE_ID, text):
        raise ValueError("write up to 30 letters from a to z, digits, - or _, like north or plant-2")
    return text


class SiteSpec(FileSection):
    id: Annotated[str, AfterValidator(_site_id)] | None = None
    name: str = "Plant"
    timezone: Annotated[ZoneInfo, PlainValidator(_timezone)]
    currency: str | None = None
    retention: Annotated[Duration, AfterValidator(_retention)] | None = None


class CarrierSpec(FileSection):
    unit: Unit | None = None
    energy_content: AnyQuantity | None = None
    made_by: str | None = None
    buffered: bool = False
    scope: int | None = Field(None, ge=1, le=3)


class RateSpec(FileSection):
    """An emission factor or a price: one value from a date on, or a series."""

    carrier: str = "electricity"
    value: float | None = None
    upstream: float | None = Field(None, ge=0)  # fuel supply and grid losses, in the same unit
    unit: str | None = None
    source: str | None = None
    start: str | None = Field(None, alias="from")
    library: str | None = None
    file: str | None = None
    series: str | None = None
    time_column: str | None = None
    value_column: str | None = None
    stamp: Literal["start", "end"] | None = None
    primary_share: Share = 0.0  # 100 % for a supplier's own factor
    life_cycle: bool = False  # whether `value` itself includes supplying the energy

    @model_validator(mode="before")
    @classmethod
    def _life_cycle_from_source(cls, data: Any) -> Any:
        is_named = isinstance(data, dict) and _WELL_TO_WHEEL.search(str(data.get("source")))
        return {"life_cycle": True} | data if is_named else data

    @model_validator(mode="before")
    @classmethod
    def _from_library(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(name := data.get("library"), str):
            return data
        if own := next((key for key in ("value", "unit", "source", "file", "series") if key in data), None):
            raise ValueError(f"`library` gives the value, unit and source; remove `{own}`, or else `library`")
        if name not in builtin_factors():
            hint = suggest(name, builtin_factors())
            raise ValueError(f"the library has no '{name[:100]}' (see `wattprint factors search`); {hint}")
        return builtin_factors()[name].as_plant_entry() | data


class ResidualMixSpec(FileSection):
    """The factor of electricity that no certificate covers, from a date on."""

    value: float = Field(ge=0)
    unit: Unit
    source: str
    start: str | None = Field(None, alias="from")


class StatusSpec(FileSection):
    map: Annotated[dict[str, str], _Optional] = {}
    productive: Names = ("working",)
    idle: Names = ("off", "standby", "idle")
    long_idle: Annotated[int | None, PlainValidator(_long_idle)] = 4 * HOUR


class ZoneSpec(FileSection):
    formerly: Formerly = ()
    allocate_by: Annotated[Literal["area", "run_time", "direct_energy", "shares"] | None, BeforeValidator(_snake)] = (
        None
    )
    shares: dict[str, Annotated[float, Field(ge=0)]] = {}
    serves: Names = ()
    attributable: bool = True


class ProcessSpec(FileSection):
    formerly: Formerly = ()
    zone: str | None = None
    area_m2: float | None = Field(None, gt=0)
    parts_from: str | None = None  # a machine, or `none`
    batch: bool = False
    share_by: Literal["units", "mass"] | None = None
    theoretical_energy: Annotated[float, measured_in("kWh")] | None = None


class ThresholdSpec(FileSection):
    meter: str | None = None
    standby: Kilowatts | None = None
    idle: Kilowatts | None = None
    working: Kilowatts
    dwell: Annotated[Duration, Field(le=DAY // 4)] = 30 * SECOND


class MachineSpec(FileSection):
    formerly: Formerly = ()
    description: str | None = None
    process: str | None = None
    zone: str | None = None
    states: str | dict[str, str] | None = None
    thresholds: ThresholdSpec | None = None
    rated_power: dict[str, Kilowatts] = {}
    warm_up: Annotated[float, measured_in("kWh"), Field(ge=0)] | None = None
    carrier: str = "electricity"
    parent: str | None = None
    source: Source | None = None
    sources: dict[str, Source] = {}
    resets: Resets | None = None  # of its running totals of parts
    split: Annotated[str | dict[str, float], PlainValidator(_split)] = "efficiency"


class MeterSpec(FileSection):
    formerly: Formerly = ()
    description: str | None = None
    kind: Literal["power", "counter", "interval"]
    unit: Unit
    carrier: str = "electricity"
    machine: str | None = None
    process: str | None = None
    zone: str | None = None
    parent: str | None = None
    function: str | None = None
    role: Literal["major", "auxiliary"] | None = None
    method: Literal["hold", "linear", "average"] = "hold"
    max_gap: Annotated[int | None, PlainValidator(_gap)] = 20 * MINUTE
    max_power: AnyQuantity | None = None
    interval: Annotated[Duration, Field(gt=0)] | None = None
    stamp: Literal["start", "end"] = "end"
    rollover: float | None = Field(None, gt=0)
    resets: Resets | None = None
    signed: bool = False
    scale: float = 1.0
    invalid: Annotated[tuple[float, ...], _OptionalList] = ()
    shaped_by: str | None = None
    recovered: bool = False
    solar: bool = False
    export: bool = False
    output_of: str | None = None
    storage: bool = False
    efficiency: Annotated[Share, Field(gt=0)] = 0.9
    capacity: AnyQuantity | None = None
    attributable: bool | None = None  # by default, as its parent and its zone
    source: Source | None = None
    modbus: ModbusSpec | None = None  # the last, since its check needs the others

    @field_validator("modbus")
    @classmethod
    def _modbus_suits(cls, modbus: ModbusSpec | None, info: ValidationInfo) -> ModbusSpec | None:
        others_are_valid = len(info.data) == len(cls.model_fields) - 1
        return modbus.for_meter(info.data) if modbus and others_are_valid else modbus

    @model_validator(mode="before")
    @classmethod
    def _reactive_from_unit(cls, data: Any) -> Any:
        is_reactive = isinstance(data, dict) and _REACTIVE_UNIT.fullmatch(str(data.get("unit")))
        return data | {"carrier": REACTIVE} if is_reactive and data.get("carrier") in (None, "electricity") else data


class LayoutSpec(FileSection):
    """The sections that a dated change can alter."""

    carriers: Annotated[dict[Name, CarrierSpec], _Optional] = {}
    statuses: StatusSpec = StatusSpec()
    shifts: Annotated[dict[Name, Shift], _Optional] = {}
    zones: Annotated[dict[Name, ZoneSpec], _Optional] = {}
    processes: Annotated[dict[Name, ProcessSpec], _Optional] = {}
    machines: Annotated[dict[Name, MachineSpec], _Optional] = {}
    products: Annotated[dict[Name, ProductSpec], _Optional] = {}
    joint_products: Annotated[dict[Name, JointProduct], _Optional] = {}
    meters: Annotated[dict[Name, MeterSpec], _Optional]


class PlantSpec(LayoutSpec):
    site: SiteSpec
    factors: Annotated[tuple[RateSpec, ...], _OptionalList] = ()
    prices: Annotated[tuple[RateSpec, ...], _OptionalList] = ()
    tariffs: Annotated[dict[str, Any], _Optional] = Field(default_factory=dict)  # by meter; see `calc.tariffs`
    residual_mix: Annotated[tuple[ResidualMixSpec, ...], _OptionalList] = ()
    logistics: Logistics = Field(default_factory=Logistics)
    value_streams: Annotated[dict[str, ValueStream], _Optional] = Field(default_factory=dict)
    changes: Annotated[tuple[dict[str, Any], ...], _OptionalList] = ()
