"""Pulls from Wattprint as an ERP's nightly job would: the orders that have changed, and a month's product figures.

    WATTPRINT_KEY=wp_… python pull.py http://localhost:8000 2026-03

The orders and the cursor are kept in erp.sqlite, which stands in for the ERP. Run it again, and only changes come.
"""

import json
import os
import sqlite3
import sys
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode
from urllib.request import Request, urlopen


def get(server, path, **query):
    request = Request(f"{server}{path}?{urlencode(query)}")
    request.add_header("Authorization", f"Bearer {os.environ['WATTPRINT_KEY']}")
    try:
        with urlopen(request, timeout=120) as response:
            return json.load(response)
    except HTTPError as error:
        sys.exit(f"{path} answered {error.code}: {error.read().decode()}")
    except URLError as error:
        sys.exit(f"cannot reach {server}: {error.reason}")


def pull_orders(server, erp):
    erp.execute("CREATE TABLE IF NOT EXISTS orders (id PRIMARY KEY, status, good_units, kwh, kg_co2e, cost)")
    erp.execute("CREATE TABLE IF NOT EXISTS pulls (cursor)")
    (cursor,) = erp.execute("SELECT cursor FROM pulls ORDER BY rowid DESC").fetchone() or ("",)
    changed, more = 0, True
    while more:
        page = get(server, "/v1/orders", cursor=cursor, limit=500)
        cursor, more = page["cursor"], page["more"]
        with erp:  # the rows and their cursor are saved together, so a crash loses nothing
            erp.executemany(
                "REPLACE INTO orders VALUES (:order, :status, :good_units, :kwh, :kg_co2e, :cost)", page["rows"]
            )
            erp.execute("INSERT INTO pulls VALUES (?)", [cursor])
        changed += len(page["rows"])
    return changed


def main(server, month):
    print(f"{pull_orders(server, sqlite3.connect('erp.sqlite'))} orders changed")
    period = get(server, f"/v1/periods/{month}")
    print(f"{month} is {period['state']}")
    for row in period["products"]:
        kg = row["kg_co2e_per_unit"]  # null is unknown, never zero
        figure = "no figure" if kg is None else f"{kg:.4f} kg CO2e of energy per unit"
        print(f"{row['product']}: {row['good_units']:g} good, {figure}, coverage {row['coverage']:.0%}")
        for warning in row["warnings"]:
            print(f"  {warning}")


if __name__ == "__main__":
    if len(sys.argv) != 3 or "WATTPRINT_KEY" not in os.environ:
        sys.exit(__doc__)
    main(sys.argv[1].rstrip("/"), sys.argv[2])
