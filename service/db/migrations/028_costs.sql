-- An invoice's lines, and the views of costs under a tariff.

ALTER TABLE bills
    ADD peak_kw       double precision,
    ADD energy_cost   double precision,
    ADD demand_cost   double precision,
    ADD reactive_cost double precision,
    ADD fixed_cost    double precision,
    ADD tax           double precision;

-- `total` is null unless the bill is whole, so that a sum in SQL cannot pass for the year's bill.
CREATE VIEW reports.costs_by_month AS
SELECT start AS starts, "end" AS ends, meter, tariff, status, complete, lower_bound, coverage, kwh, peak_kw, peak_start,
    energy, demand, reactive, fixed, export, minimum, tax, CASE WHEN complete THEN total END AS total,
    total AS known_total, ledger_cost, warnings
FROM view_snapshots, jsonb_to_recordset(rows) AS r (
    start timestamptz, "end" timestamptz, meter text, tariff text, status text, complete boolean, lower_bound boolean,
    coverage float8, kwh float8, peak_kw float8, peak_start timestamptz, energy float8, demand float8, reactive float8,
    fixed float8, export float8, minimum float8, tax float8, total float8, ledger_cost float8, warnings text[]
) WHERE report = 'costs_by_month';

CREATE VIEW reports.cost_lines AS
SELECT r.* FROM view_snapshots, jsonb_to_recordset(rows) AS r (
    starts timestamptz, meter text, complete boolean, charge text, kind text, quantity float8, unit text, price float8,
    amount float8, detail text
) WHERE report = 'cost_lines';
