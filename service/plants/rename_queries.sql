-- name: former_names
SELECT section, former, name FROM former_names;

-- name: add_former_name
WITH given_back AS (DELETE FROM former_names WHERE section = $1 AND former = $3),
    earlier AS (UPDATE former_names SET name = $3 WHERE section = $1 AND name = $2 AND former <> $3)
INSERT INTO former_names (section, former, name) VALUES ($1, $2, $3);

-- name: tables
-- Each table that may be changed, with the types of its columns.
SELECT relname, json_object_agg(attname, atttypid::regtype::text)
FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped
WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'plants'::regclass)
    AND relkind IN ('r', 'p') AND NOT relispartition AND pg_has_role(relowner, 'USAGE')
    AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = pg_class.oid AND tgfoid = 'refuse_change'::regproc)
GROUP BY relname ORDER BY relname;

-- name: replace
UPDATE "{table}" SET "{column}" = $2 WHERE "{column}" = $1 AND {condition};

-- name: forget
DELETE FROM "{table}" WHERE "{column}" = $1 AND {condition};

-- name: meter_id
SELECT id FROM meters WHERE name = $1;

-- name: rename_meter
UPDATE meters SET name = $2 WHERE name = $1;

-- name: remove_meter
DELETE FROM meters WHERE id = $1;

-- name: remove_twin_readings
DELETE FROM readings old USING readings new
WHERE old.meter = $1 AND new.meter = $2 AND (old.ts, old.value) = (new.ts, new.value);

-- name: overlapping_readings
SELECT min(ts), max(ts) FROM readings
WHERE meter = $1 AND ts BETWEEN (SELECT min(ts) FROM readings WHERE meter = $2)
    AND (SELECT max(ts) FROM readings WHERE meter = $2);

-- name: remove_twin_events
DELETE FROM events old USING events new
WHERE old.machine = $1 AND new.machine = $2 AND (old.field, old.ts) = (new.field, new.ts)
    AND (old.text, old.number) IS NOT DISTINCT FROM (new.text, new.number);

-- name: overlapping_events
SELECT min(ts), max(ts) FROM events
JOIN (SELECT field, min(ts) AS first, max(ts) AS last FROM events WHERE machine = $2 GROUP BY field) AS new USING (field)
WHERE machine = $1 AND ts BETWEEN first AND last;

-- name: baselines
SELECT name, document FROM baselines;

-- name: set_baseline
UPDATE baselines SET document = $2 WHERE name = $1;
