-- name: head
SELECT (SELECT max(version) FROM plants) AS version, horizon, id FROM installation;

-- name: version
SELECT text, document, series FROM plants WHERE version = $1;

-- name: meter_ids
SELECT name, id FROM meters;

-- name: add_meters
INSERT INTO meters (name) SELECT name FROM unnest($1::text[]) AS new (name) WHERE name NOT IN (SELECT name FROM meters);

-- name: add
INSERT INTO plants (version, author, text, document, series, files, is_on_disk, note)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8);

-- name: origin
SELECT files, is_on_disk FROM plants WHERE version = $1;

-- name: set_origin
UPDATE plants SET files = $2, is_on_disk = is_on_disk OR $3 WHERE version = $1;

-- name: add_side_file
INSERT INTO side_files (digest, content) VALUES ($1, $2) ON CONFLICT DO NOTHING;

-- name: known_side_files
SELECT digest FROM side_files WHERE digest = ANY ($1);

-- name: extent
-- The first and last instant that the ledger has, or could have, anything for.
-- `streams` has the first event of each machine's field. It jumps along the index, so that no other event is read.
WITH RECURSIVE streams AS (
    (SELECT machine, field, ts FROM events ORDER BY machine, field, ts LIMIT 1)
    UNION ALL
    SELECT next.* FROM streams AS s, LATERAL (
        SELECT machine, field, ts FROM events WHERE (machine, field) > (s.machine, s.field)
        ORDER BY machine, field, ts LIMIT 1
    ) AS next
)
SELECT min(first), max(last)
FROM (
    SELECT
        (SELECT ts + least(coalesce(span, 0), 0) * interval '1 microsecond'
         FROM readings WHERE meter = m.id ORDER BY ts LIMIT 1),
        (SELECT ts + greatest(coalesce(span, 0), 0) * interval '1 microsecond'
         FROM readings WHERE meter = m.id ORDER BY ts DESC LIMIT 1)
    FROM meters m
    UNION ALL
    SELECT ts, (SELECT max(ts) FROM events WHERE machine = s.machine AND field = s.field) FROM streams AS s
    UNION ALL
    SELECT (SELECT min(bucket) FROM ledger), (SELECT max(bucket) FROM ledger)
    UNION ALL
    SELECT min(starts), max(ends) FROM dirty
    UNION ALL
    SELECT min(starts), max(ends) FROM bookings
) AS bounds (first, last);

-- name: readings_span
SELECT
    min((SELECT min(ts) FROM readings WHERE meter = m.id)),
    max((SELECT max(ts) FROM readings WHERE meter = m.id))
FROM meters m;

-- name: forget_days
TRUNCATE dirty, days, months, meter_sums,
    daily_by_meter, daily_by_status, daily_by_product, monthly_by_meter, monthly_by_status, monthly_by_product;
