-- The views of the load and of the findings.

CREATE VIEW reports.load_by_month AS
SELECT r.* FROM view_snapshots, jsonb_to_recordset(rows) AS r (
    month text, meter text, kwh float8, coverage float8, peak_kw float8, peak_start timestamptz,
    peak_is_lower_bound boolean, base_kw float8, load_factor float8
) WHERE report = 'load_by_month';

CREATE VIEW reports.findings AS
SELECT r.* FROM view_snapshots, jsonb_to_recordset(rows) AS r (
    id text, kind text, subject text, product text, title text, kwh_per_year float8, cost_per_year float8,
    kg_co2e_per_year float8, days float8, detail text, action text, assumption text, warnings text[]
) WHERE report = 'findings';
