-- name: stale_current_day
SELECT day, ends FROM view_backlog WHERE day <= $1 AND ends > $1;

-- name: stale_past_day
-- A day's warnings allow for readings that may still arrive, so it is refreshed once more 30 minutes after its end.
SELECT day, ends FROM (
    SELECT day, ends FROM view_backlog WHERE ends <= $1
    UNION ALL
    SELECT day, ends FROM days JOIN view_days USING (day)
    WHERE refreshed < ends + interval '30 minutes' AND ends + interval '30 minutes' <= $1
) AS due
WHERE NOT EXISTS (SELECT FROM dirty WHERE dirty.day = due.day)
ORDER BY day DESC LIMIT 1;

-- name: delete_obsolete_days
-- A new time zone makes new days.
WITH lost AS (DELETE FROM view_days WHERE day NOT IN (SELECT day FROM days) RETURNING day)
DELETE FROM view_periods WHERE day = ANY (ARRAY(SELECT day FROM lost));

-- name: clear_periods
-- No period is longer than a day on which the clocks go back.
DELETE FROM view_periods
WHERE report = $1 AND starts > $2::timestamptz - interval '26 hours' AND starts < $3 AND ends > $2;

-- name: add_periods
INSERT INTO view_periods (report, day, starts, ends, rows)
SELECT $1, $2, starts, ends, rows::jsonb
FROM unnest($3::timestamptz[], $4::timestamptz[], $5::text[]) AS period (starts, ends, rows);

-- name: put_refreshed_day
INSERT INTO view_days (day, revision, plant, refreshed) VALUES ($1, $2, $3, $4)
ON CONFLICT (day) DO UPDATE SET revision = excluded.revision, plant = excluded.plant, refreshed = excluded.refreshed;

-- name: put_snapshot
INSERT INTO view_snapshots (report, refreshed, rows) VALUES ($1, now(), $2::text::jsonb)
ON CONFLICT (report) DO UPDATE SET refreshed = excluded.refreshed, rows = excluded.rows;

-- name: ledger_days
SELECT min(day), max(ends) FROM days WHERE day <= $1;

-- name: first_logistics_day
SELECT least((SELECT min(day) FROM days), (SELECT min(day) FROM logistics_changes));

-- name: logistics_month_inputs
SELECT concat_ws(
    ' ',
    (SELECT sum(revision) FROM days WHERE day >= starts AND day < span.ends),
    (SELECT sum(changes) FROM logistics_changes WHERE day > starts - interval '24 hours' AND day < ends),
    (SELECT sum(hashtext(t::text)) FROM refrigerant_topups t WHERE ts >= starts AND ts < ends)
)
FROM unnest($1::timestamptz[], $2::timestamptz[]) WITH ORDINALITY AS span (starts, ends, position) ORDER BY position;

-- name: logistics_month_digests
SELECT starts, digest FROM logistics_months;

-- name: put_logistics_month_digest
INSERT INTO logistics_months VALUES ($1, $2) ON CONFLICT (starts) DO UPDATE SET digest = $2;

-- name: delete_logistics_days
WITH legs AS (DELETE FROM logistics_days WHERE starts >= $1 AND starts < $2)
DELETE FROM logistics_customer_days WHERE starts >= $1 AND starts < $2;

-- name: add_logistics_day
INSERT INTO logistics_days VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10);

-- name: add_logistics_customer_day
INSERT INTO logistics_customer_days VALUES ($1, $2, $3, $4, $5, $6);

-- name: current_user_and_database
SELECT current_user, current_database();

-- name: role_comment
SELECT coalesce(shobj_description(oid, 'pg_authid'), '') FROM pg_roles WHERE rolname = $1;

-- name: create_reader
CREATE ROLE {role} LOGIN;
COMMENT ON ROLE {role} IS '{comment}';
ALTER ROLE {role} SET default_transaction_read_only = on;
ALTER ROLE {role} SET statement_timeout = '30s';
ALTER ROLE {role} SET jit = off;

-- name: set_password
ALTER ROLE {role} PASSWORD '{verifier}';

-- name: grant
GRANT CONNECT ON DATABASE {database} TO {role};
GRANT USAGE ON SCHEMA reports TO {role};
GRANT SELECT ON ALL TABLES IN SCHEMA reports TO {role};
ALTER DEFAULT PRIVILEGES IN SCHEMA reports GRANT SELECT ON TABLES TO {role};

-- name: revoke
ALTER DEFAULT PRIVILEGES IN SCHEMA reports REVOKE SELECT ON TABLES FROM {role};
REVOKE SELECT ON ALL TABLES IN SCHEMA reports FROM {role};
REVOKE USAGE ON SCHEMA reports FROM {role};
REVOKE CONNECT ON DATABASE {database} FROM {role};
