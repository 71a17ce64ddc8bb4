"""A ledger that was stored row by row keeps its figures, also where no readings are left to calculate it again."""

import numpy as np

from calc.core.times import DAY, parse_instant
from calc.metering.accounts import COLUMNS, Measure
from service.db import migrate
from service.db.pool import open_connection
from service.ledger import store as ledger

START = parse_instant("2026-02-01T00:00:00Z", None)
MONTH = np.array([START, START + 28 * DAY])
OTHERS = [name for name in COLUMNS if name != "kwh"]
ROWS = f"""
    INSERT INTO accounts (id, summary, kind, top, meter, status, "order", product) VALUES
        (1, 3, 'direct', false, 'saw', 'idle', 'A', 'lid'),
        (2, 3, 'direct', false, 'saw', 'working', 'B', 'lid'),
        (3, 3, 'direct', false, 'saw', NULL, NULL, 'lid'),
        (4, 4, 'overhead', true, 'main', NULL, NULL, NULL);
    INSERT INTO ledger (bucket, account, kwh, {", ".join(OTHERS)})
    SELECT bucket, id, id, {", ".join("0" for _ in OTHERS)}
    FROM generate_series(timestamptz '2026-02-01Z', '2026-02-02 23:00Z', '1 hour') AS bucket,
        unnest('{{1,2,4}}'::int[]) id;
    INSERT INTO days SELECT day, day + '1 day', 1, true
    FROM generate_series(timestamptz '2026-02-01Z', '2026-02-02Z', '1 day') day;
    INSERT INTO months VALUES ('2026-02-01Z', '2026-03-01Z', 2);
"""
SUMS = """
    INSERT INTO {table} (bucket, account, {columns})
    SELECT date_trunc('{step}', bucket), summary, {sums} FROM ledger JOIN accounts ON id = account GROUP BY 1, 2
"""
COMPRESS = """
    SELECT create_hypertable('ledger', 'bucket', create_default_indexes => false, migrate_data => true);
    ALTER TABLE ledger SET (timescaledb.compress, timescaledb.compress_orderby = 'bucket, account');
    SELECT add_compression_policy('ledger', interval '35 days');
    SELECT compress_chunk(chunk) FROM show_chunks('ledger') AS chunk;
"""


async def test_the_rows_and_their_sums_become_blocks(new_database):
    with new_database(migrated=False) as url:
        async with open_connection(url) as db:
            await migrate.migrate(db, only=range(1, 19))
            await db.execute(ROWS)
            names = {"columns": ", ".join(COLUMNS), "sums": ", ".join(f"sum({name})" for name in COLUMNS)}
            for table, step in (("daily", "day"), ("monthly", "month")):
                await db.execute(SUMS.format(table=table, step=step, **names))
            if await migrate.timescale_version(db):
                await db.execute(COMPRESS)
            await migrate.migrate(db)

            expected = {  # in one hour
                "meter": {"saw": 3, "main": 4},
                "status": {"idle": 1, "working": 2, None: 4},
                "product": {"lid": 3, None: 4},
                "order": {"A": 1, "B": 2, None: 4},
            }
            for key, by_name in expected.items():
                for end, hours in ((MONTH[1], 48), (START + DAY, 24), (START + DAY // 2, 12)):
                    accounts, rows = await ledger.sums(db, MONTH, [(START, int(end))], [key], {})
                    names = [getattr(accounts[number], key) for number in rows.accounts]
                    found = dict(zip(names, rows.values[Measure.KWH] / hours, strict=True))
                    assert found == by_name, (key, hours)
                in_sql = await db.fetch(f'SELECT "{key}", sum(kwh) / 48 FROM reports.energy GROUP BY 1')
                assert dict(map(tuple, in_sql)) == by_name
