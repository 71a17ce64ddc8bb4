"""A record of OpenEI's Utility Rate Database (URDB), rewritten as a tariff in our own form.

A price is `rate + adj`. The fields are those of the database's API, versions 3 to 8.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from calc.core.errors import InputError, at
from calc.core.times import Bools, Ints
from calc.tariffs.windows import DAYS, MONTHS, runs, write_hours, write_names

Entry = dict[str, Any]

# These say which record it is.
_IDENTITY = "label uri name utility eiaid sector servicetype country source sourceparent revisions supersedes approved"
_IDENTITY += " is_default latest_update"
# These say who may take the tariff and when, or are prose.
_CONDITIONS = ("peakkw", "voltage", "phasewiring", "startdate", "enddate", "description", "demandunits")
_ENERGY_LIMITS = {"kWh": "kWh", "kWh daily": "kWh/day", "kWh/kW": "kWh/kW"}
_DEMAND_UNITS = {"kW": "kW/month", "kVA": "kVA/month", "kW daily": "kW/day", "kVA daily": "kVA/day"}
_PER_MONTH = {"$/month": 1.0, "$/day": 365 / 12, "$/year": 1 / 12}  # as NREL's System Advisor Model has it


def with_urdb(data: object) -> object:
    """Return a tariff with its `urdb` record written out. Its own keys take precedence, and its charges are added."""
    if not isinstance(data, dict) or "urdb" not in data:
        return data
    own = {key: value for key, value in data.items() if key != "urdb"}
    with at("urdb"):
        read = from_urdb(data["urdb"])
    for key in ("charges", "notes"):
        if isinstance(added := own.get(key), list | str):
            own[key] = [*([added] if isinstance(added, str) else added), *read.get(key, [])]
    return read | own


def from_urdb(record: object) -> Entry:
    """Return the tariff of a record, or of an API answer that holds one. Its `notes` name each field left out."""
    records = record.get("items", [record]) if isinstance(record, dict) else record
    if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
        raise InputError("this is no record of OpenEI's Utility Rate Database; download the tariff there as JSON")
    if len(records) != 1:
        raise InputError(f"this holds {len(records)} tariffs; download only yours, by its label")
    return _Reader(records[0]).tariff()


def _number(value: object, place: str) -> float:
    try:
        if math.isfinite(number := float(str(value or 0))):
            return number
    except ValueError:
        pass
    raise InputError(f"`{place}` must be a number, and not {repr(value)[:40]}")


def _says_something(value: object) -> bool:
    return any(map(_says_something, value)) if isinstance(value, list) else bool(value)


class _Reader:
    """Takes fields out of the record as it reads them, so that what is left is what was not modelled."""

    def __init__(self, record: Entry) -> None:
        self.record = record
        self.left = {key: value for key, value in record.items() if key not in _IDENTITY.split()}
        self.notes: list[str] = []

    def tariff(self) -> Entry:
        charges = [*self._energy(), *self._fuel(), *self._flat_demand(), *self._timed_demand(), *self._fixed()]
        if not charges:
            raise InputError("this record has no `energyratestructure` and no other charge; download it in full detail")
        name = ": ".join(str(self.record[key]) for key in ("utility", "name") if self.record.get(key))
        tariff: Entry = {"name": name[:200] or "URDB tariff"}
        if (minutes := _number(self.left.get("demandwindow"), "demandwindow")) in (15, 30, 60):
            tariff["demand_interval"] = f"{minutes:g}m"
            del self.left["demandwindow"]
        left = sorted(key[:60] for key, value in self.left.items() if _says_something(value))
        conditions = [key for key in left if key.startswith(_CONDITIONS) or key.endswith("comments")]
        if charged := [key for key in left if key not in conditions]:
            self.notes.append(f"These URDB fields are not modelled, so the real bill may differ: {', '.join(charged)}.")
        if conditions:
            self.notes.append(f"These URDB fields are conditions or remarks, and not used: {', '.join(conditions)}.")
        return tariff | ({"notes": self.notes} if self.notes else {}) | {"charges": charges}

    def _take(self, key: str) -> float:
        return _number(self.left.pop(key, 0), key)

    def _structure(self, key: str) -> list[list[Entry]]:
        periods = self.left.pop(key, None) or []
        if not isinstance(periods, list) or not all(
            isinstance(tiers, list) and tiers and all(isinstance(tier, dict) for tier in tiers) for tiers in periods
        ):
            raise InputError(f"`{key}` must be a list of periods, each a list of tiers")
        known = {"rate", "adj", "max", "unit"} | ({"sell"} if key == "energyratestructure" else set())
        self.left |= {f"{key}.{k}": v for tiers in periods for tier in tiers for k, v in tier.items() if k not in known}
        return periods

    def _schedule(self, key: str, shape: tuple[int, ...], periods: int) -> Ints:
        try:
            table = np.array(self.left.pop(key, None), np.int64)
        except (TypeError, ValueError, OverflowError):
            table = np.zeros(0, np.int64)
        if table.shape != shape:
            raise InputError(f"`{key}` must give a period for each of 12 months{' and 24 hours' * (len(shape) - 1)}")
        if (wrong := np.argwhere((table < 0) | (table >= periods))).size:
            place = MONTHS[wrong[0][0]].capitalize() + "".join(f" at {hour:02}:00" for hour in wrong[0][1:])
            raise InputError(f"`{key}` names the period {table[tuple(wrong[0])]} in {place}, which has no price")
        return table

    def _periods(self, prefix: str) -> Iterator[tuple[int, list[Entry], Entry]]:
        """The number, the tiers and the window of each period that the schedules use."""
        if periods := self._structure(f"{prefix}ratestructure"):
            tables = [self._schedule(f"{prefix}{d}schedule", (12, 24), len(periods)) for d in ("weekday", "weekend")]
            for number in np.unique(tables).tolist():
                yield number, periods[number], _window(np.stack(tables, axis=1) == number)

    def _energy(self) -> Iterator[Entry]:
        for number, tiers, window in self._periods("energy"):
            place, unit = f"energyratestructure[{number}]", str(tiers[0].get("unit") or "kWh")
            if len(tiers) > 1 and (unit not in _ENERGY_LIMITS or {t.get("unit", unit) for t in tiers[:-1]} != {unit}):
                raise InputError(f"`{place}` has tiers in units that are not modelled; enter this tariff by hand")
            price = self._price(tiers, place, "kWh", _ENERGY_LIMITS.get(unit, ""))
            shared = {"shared_tiers": True} if "tiers" in price else {}
            yield {"name": f"Energy, period {number + 1}", "kind": "energy", **price, **shared, **window}
            sold = [_number(tier.get("sell"), f"{place}.sell") for tier in tiers]
            if sold[0]:
                yield {
                    "name": f"Export, period {number + 1}",
                    "kind": "export",
                    "price": f"{sold[0]} USD/kWh",
                    **window,
                }
            if len(set(sold)) > 1:
                self.left[f"{place}.sell of the higher tiers"] = True

    def _price(self, tiers: list[Entry], place: str, per: str, limit: str) -> Entry:
        prices = [
            f"{_number(tier.get('rate'), f'{place}.rate') + _number(tier.get('adj'), f'{place}.adj'):.10g} USD/{per}"
            for tier in tiers
        ]
        if any(tier.get("rate") in (None, "") for tier in tiers):
            self.notes.append(f"A tier of the URDB field {place} has no rate, which is taken as 0.")
        if tiers[-1].get("max"):
            self.left[f"{place}.max of the last tier"] = True
        if len(tiers) == 1:
            return {"price": prices[0]}
        limits = [{"up_to": f"{_number(tier.get('max'), f'{place}.max'):.10g} {limit}"} for tier in tiers[:-1]]
        return {"tiers": [up_to | {"price": price} for up_to, price in zip([*limits, {}], prices, strict=True)]}

    def _fuel(self) -> Iterator[Entry]:
        monthly = self.left.get("fueladjustmentsmonthly")
        if isinstance(monthly, list) and len(monthly) == 12 and any(self.left.pop("fueladjustmentsmonthly")):
            for month, value in zip(MONTHS, monthly, strict=True):
                price = f"{_number(value, 'fueladjustmentsmonthly'):.10g} USD/kWh"
                name = f"Fuel adjustment, {month.capitalize()}"
                yield {"name": name, "kind": "energy", "price": price, "window": month[:3], "group": "fuel"}

    def _demand_unit(self, key: str) -> str:
        unit = str(self.left.pop(key, None) or self.left.pop(f"{key}s", None) or "kW")
        if unit not in _DEMAND_UNITS:
            raise InputError(f"`{key}` is '{unit[:20]}', which is not modelled; enter this tariff by hand, in kW")
        return _DEMAND_UNITS[unit]

    def _flat_demand(self) -> Iterator[Entry]:
        unit = self._demand_unit("flatdemandunit")
        if periods := self._structure("flatdemandstructure"):
            months, ratchet = self._schedule("flatdemandmonths", (12,), len(periods)), self._ratchet()
            for number in np.unique(months).tolist():
                price = self._price(periods[number], f"flatdemandstructure[{number}]", unit, unit.split("/")[0])
                window = {} if (months == number).all() else {"window": write_names(months == number, MONTHS)}
                name = f"Demand, season {number + 1}" if window else "Demand"
                yield {"name": name, "kind": "demand", **price, **window, **ratchet}

    def _ratchet(self) -> Entry:
        flags = self.left.get("lookbackmonths")
        only = np.array([bool(flag) for flag in flags] if isinstance(flags, list) and len(flags) == 12 else [], bool)
        if not self.left.get("lookbackpercent") or not (only.any() or self.left.get("lookbackrange")):
            return {}
        share, months = self._take("lookbackpercent"), round(self._take("lookbackrange"))
        ratchet: Entry = {"share": f"{share * 100:.10g} %", "months": months or 11}
        if only.any():
            ratchet["only"] = write_names(only, MONTHS)
            del self.left["lookbackmonths"]
        return {"ratchet": ratchet}

    def _timed_demand(self) -> Iterator[Entry]:
        unit = self._demand_unit("demandrateunit")
        for number, tiers, window in self._periods("demand"):
            price = self._price(tiers, f"demandratestructure[{number}]", unit, unit.split("/")[0])
            if price != {"price": f"0 USD/{unit}"}:
                yield {"name": f"Demand, period {number + 1}", "kind": "demand", **price, **window}

    def _fixed(self) -> Iterator[Entry]:
        for name, kind, key, units, older in (
            ("Fixed charge", "fixed", "fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge"),
            ("Minimum charge", "minimum", "mincharge", "minchargeunits", "minmonthlycharge"),
        ):
            unit = str(self.left.get(units) or "$/month")
            if unit not in _PER_MONTH or (kind, unit) == ("minimum", "$/year"):
                continue
            self.left.pop(units, None)
            if value := self._take(key) * _PER_MONTH[unit] or self._take(older):
                yield {"name": name, "kind": kind, "price": f"{value:.10g} USD/month"}
                if unit == "$/day":
                    self.notes.append(f"The URDB field {key} is per day, and is billed as 365/12 days in each month.")


def _window(table: Bools) -> Entry:
    """`table` is by month, weekday or weekend, and hour."""
    if table.all():
        return {}
    parts = []
    for pattern in np.unique(table, axis=0):
        in_months = (table == pattern).all(axis=(1, 2))
        months = "" if in_months.all() else write_names(in_months, MONTHS)
        kinds = [("", pattern[0])]
        if (pattern[0] != pattern[1]).any():
            weekdays = np.arange(7) < 5
            kinds = [(write_names(weekdays, DAYS), pattern[0]), (write_names(~weekdays, DAYS), pattern[1])]
        for days, hours in kinds:
            times = "" if hours.all() else " ".join(write_hours(4 * first, 4 * last) for first, last in runs(hours))
            if hours.any():
                parts.append(" ".join(filter(None, (months, days, times))))
    return {"window": "; ".join(parts)}
