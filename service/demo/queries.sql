-- name: simulated_span
-- The compressor reports on every tick, so it shows what is simulated. Before the origin, it reports every $2 only.
SELECT (SELECT ts FROM readings
        WHERE meter = (SELECT id FROM meters WHERE name = 'compressor')
          AND (extract(epoch FROM ts) * 1e6)::bigint % $2::bigint <> 0
        ORDER BY ts LIMIT 1),
       (SELECT max(ts) FROM readings WHERE meter = (SELECT id FROM meters WHERE name = 'compressor') AND ts <= $1);

-- name: last_reading
SELECT ts, value FROM readings
WHERE meter = (SELECT id FROM meters WHERE name = $1) AND ts <= $2 AND value <> 'NaN' ORDER BY ts DESC LIMIT 1;

-- name: plant_name
SELECT coalesce(document -> 'site' ->> 'name', 'Plant') FROM plants ORDER BY version DESC LIMIT 1;

-- name: analyze
-- Autovacuum would take a minute to start, and until then the first pages are planned badly.
ANALYZE accounts, labels, ledger;
