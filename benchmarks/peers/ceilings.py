"""The most that this broker and this database can do, with nothing in between."""

import io
import shutil
import time
from pathlib import Path

import asyncpg
import numpy as np
import psutil

from benchmarks.harness import Bench, check, until
from benchmarks.load import TOPIC, Load, Publisher, encode
from benchmarks.peers import TABLE
from benchmarks.processes import child, servers

_EPOCH_OF_POSTGRES_S = 946_684_800
_COPY_HEADER, _COPY_END = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_COPY_ROW = np.dtype(
    [("fields", ">i2"), ("a", ">i4"), ("ts", ">i8"), ("b", ">i4"), ("value", ">f8"), ("c", ">i4"), ("meter", ">i4")]
)


async def mosquitto_sub_rate(bench: Bench, load: Load) -> float:
    """Readings a second that Mosquitto's own client in C takes with QoS 1, and throws away."""
    with servers(bench) as on:
        prefix = Path(psutil.Process(on.broker.pid).cmdline()[0]).parents[1]
        program = shutil.which("mosquitto_sub", path=prefix / "bin") or shutil.which("mosquitto_sub")
        check(program, "mosquitto_sub is missing; install Mosquitto's clients")
        command = [program, "-h", "127.0.0.1", "-p", on.broker.port, "-q", 1, "-t", TOPIC + "#", "-F", "%l"]
        with child(bench, "mosquitto_sub", command) as client:
            async with Publisher(on.broker.port) as publisher:

                async def answers() -> bool:
                    await publisher.send(encode([(TOPIC + "probe", b"")]))
                    return client.log.stat().st_size > 0

                async def has_all() -> bool:
                    with client.log.open("rb") as lengths:
                        lengths.seek(-2, io.SEEK_END)
                        return lengths.read() == b"1\n" and client.log.read_bytes().endswith(b"\n1\n")

                await until(answers, "mosquitto_sub to subscribe")
                began = time.perf_counter()
                await publisher.send([*load.packets, *encode([(TOPIC + "end", b".")])])
                await until(has_all, "mosquitto_sub")
                took_s = time.perf_counter() - began
            taken = sum(int(length) > 1 for length in client.log.read_bytes().split())
    check(taken == len(load.packets), f"mosquitto_sub took {taken} messages of {len(load.packets)}")
    return load.readings / took_s


async def copy_rate(bench: Bench, load: Load) -> float:
    """Readings a second that one binary COPY puts into the peers' table, in the order of the messages."""
    second, meter = np.indices(load.power_kw.shape).reshape(2, -1)
    order = np.lexsort((second, meter, second // load.per_message))
    rows = np.zeros(load.readings, _COPY_ROW)
    rows["fields"], rows["a"], rows["b"], rows["c"] = 3, 8, 8, 4
    rows["ts"] = (load.start_s - _EPOCH_OF_POSTGRES_S + second[order]) * 1_000_000
    rows["value"], rows["meter"] = load.power_kw.ravel()[order], meter[order]
    source = io.BytesIO(_COPY_HEADER + rows.tobytes() + _COPY_END)
    db = await asyncpg.connect(url := bench.database())
    await db.execute(TABLE)
    began = time.perf_counter()
    answer = await db.copy_to_table("readings", source=source, format="binary")
    took_s = time.perf_counter() - began
    await db.close()
    bench.drop(url)
    check(answer == f"COPY {load.readings}", f"the database answered {answer}")
    return load.readings / took_s
