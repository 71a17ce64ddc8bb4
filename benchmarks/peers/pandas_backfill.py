"""What an analyst would write: energy by meter, status and quarter-hour, from Wattprint's raw tables into a new one.

    python pandas_backfill.py DATABASE_URL PLANT_FILE

It reads one meter at a time by its index, and moves all data with COPY. It prints its seconds, without those to start.
"""

import asyncio
import io
import json
import sys
import time
from pathlib import Path

import asyncpg
import numpy as np
import pandas as pd

TABLE = "CREATE TABLE pandas_energy (meter text, status text, quarter bigint, kwh float8)"
READINGS = (
    "SELECT date_part('epoch', ts)::bigint AS ts, value FROM readings "
    "WHERE meter = (SELECT id FROM meters WHERE name = $1) ORDER BY readings.ts"
)
STATUSES = (
    "SELECT date_part('epoch', ts)::bigint AS ts, text AS status FROM events "
    "WHERE machine = $1 AND field = 'status' ORDER BY events.ts"
)


async def read(db: asyncpg.Connection, query: str, name: str) -> pd.DataFrame:
    parts = []

    async def keep(part: bytes) -> None:
        parts.append(part)

    await db.copy_from_query(query, name, output=keep, format="csv", header=True)
    return pd.read_csv(io.BytesIO(b"".join(parts)), dtype={"ts": "int64", "status": "category"})


async def energy(db: asyncpg.Connection, name: str, meter: dict, machine: dict | None) -> pd.Series:
    frame = await read(db, READINGS, name)
    hours = -frame["ts"].diff(-1) / 3600
    frame["kwh"] = -frame["value"].diff(-1) if meter["kind"] == "counter" else frame["value"] * hours
    frame["quarter"] = frame["ts"] // 900 * 900
    if machine and "thresholds" in machine:
        limits = {status: float(kw.split()[0]) for status, kw in machine["thresholds"].items() if status != "dwell"}
        bins = [-np.inf, *limits.values(), np.inf]
        frame["status"] = pd.cut(frame["kwh"] / hours, bins, labels=["off", *limits], right=False)
    elif machine and len(statuses := await read(db, STATUSES, meter["machine"])):
        frame = pd.merge_asof(frame, statuses, on="ts")
    else:
        frame["status"] = "unknown"
    return frame.iloc[:-1].groupby(["quarter", "status"], observed=True)["kwh"].sum()


async def main(url: str, plant: dict) -> None:
    db = await asyncpg.connect(url)
    began = time.perf_counter()
    await db.execute(TABLE)
    for name, meter in plant["meters"].items():
        sums = await energy(db, name, meter, plant["machines"].get(meter.get("machine")))
        text = sums.reset_index().assign(meter=name).to_csv(index=False, header=False)
        columns = ["quarter", "status", "kwh", "meter"]
        await db.copy_to_table("pandas_energy", source=io.BytesIO(text.encode()), columns=columns, format="csv")
    print(time.perf_counter() - began)
    await db.close()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], json.loads(Path(sys.argv[2]).read_text())))
