-- name: lock
-- The lock that every correction takes, which puts imports and corrections into one order.
LOCK TABLE corrections IN EXCLUSIVE MODE;

-- name: next_id
SELECT coalesce(max(id), 0) + 1 FROM imports;

-- name: add
INSERT INTO imports (id, made, author, file, replaces, summary, mapping, earlier_mapping, next_correction)
SELECT $1, $2, $3, $4, $5, $6, $7, $8, coalesce(max(id), 0) + 1 FROM corrections;

-- name: add_values
INSERT INTO import_values (import, name, field, is_found, first, last, ts, numbers, spans, texts)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10);

-- name: forget_before
WITH sent AS (DELETE FROM values_after_imports WHERE ts < $1) DELETE FROM import_values WHERE last < $1;

-- name: events
SELECT ts, number, text FROM events WHERE machine = $1 AND field = $2 AND ts BETWEEN $3 AND $4 ORDER BY ts;

-- name: imports
SELECT id, made, author, file, replaces, summary, undone, undone_by, undo_reason
FROM imports WHERE id <= $1::bigint ORDER BY id DESC LIMIT $2;

-- name: clusters
-- The time spans that the import touches, each widened by all that other imports of that stream have overlapping it.
SELECT name, field, lower(cluster), upper(cluster) - 1
FROM (
    SELECT name, field, range_agg(int8range(first, last, '[]')) AS times
    FROM import_values WHERE import = $1 GROUP BY name, field
) AS own, LATERAL (
    SELECT unnest(range_agg(numrange(first, last, '[]'))) AS exact FROM import_values
    WHERE (name, field) = (own.name, own.field)
) AS clusters, int8range(lower(exact)::bigint, upper(exact)::bigint, '[]') AS cluster
WHERE own.times && cluster
ORDER BY 1, 2, 3;

-- name: remove_readings
-- $7 is the span of a reading that has none of its own. The bounds let a hypertable rule out chunks.
WITH removed AS (
    DELETE FROM readings USING unnest($4::timestamptz[], $8::float8[]) AS old (ts, value)
    WHERE meter = $3 AND readings.ts BETWEEN $5 AND $6 AND (readings.ts, readings.value) = (old.ts, old.value)
    RETURNING readings.ts, coalesce(span, $7) AS span, readings.value
), saved AS (
    INSERT INTO old_values (correction, name, field, ts, span, number)
    SELECT $1, $2, 'value', ts, nullif(span, 0), value FROM removed
)
SELECT count(*) FROM removed;

-- name: restore_readings
WITH added AS (
    INSERT INTO readings (meter, ts, value, span)
    SELECT $1, ts, value, nullif(span, 0) FROM unnest($2::timestamptz[], $3::float8[], $4::bigint[]) AS old (ts, value, span)
    ON CONFLICT DO NOTHING RETURNING 1
)
SELECT count(*) FROM added;

-- name: remove_events
WITH removed AS (
    DELETE FROM events USING unnest($4::timestamptz[], $5::text[], $6::float8[]) AS old (ts, text, number)
    WHERE machine = $2 AND field = $3 AND events.ts = old.ts
        AND (events.text, events.number) IS NOT DISTINCT FROM (old.text, old.number)
    RETURNING events.*
), saved AS (
    INSERT INTO old_values (correction, name, field, ts, number, text)
    SELECT $1, machine, field, ts, number, text FROM removed
)
SELECT count(*) FROM removed;

-- name: restore_events
WITH added AS (
    INSERT INTO events (machine, field, ts, text, number)
    SELECT $1, $2, * FROM unnest($3::timestamptz[], $4::text[], $5::float8[])
    ON CONFLICT DO NOTHING RETURNING 1
)
SELECT count(*) FROM added;

-- name: mark_undone
UPDATE imports
SET undone = $2, undone_by = $3, undo_reason = $4, undo_correction = $5, undone_after = (SELECT max(id) FROM imports)
WHERE id = $1;

-- name: undo_mapping
-- The earlier mapping comes back, unless its own import has been undone too.
WITH forgotten AS (
    DELETE FROM import_mappings USING imports WHERE imports.id = $1 AND import_mappings.id = imports.mapping
    RETURNING kind, name, earlier_mapping
), restored AS (
    INSERT INTO import_mappings (id, kind, name, header, units, options, saved, author)
    SELECT id, kind, name, header, units, options, timestamptz 'epoch' + saved * interval '1 microsecond', author
    FROM forgotten, jsonb_to_record(earlier_mapping)
        AS earlier (id integer, header text[], units text[], options jsonb, saved bigint, author text)
    WHERE id IS NOT NULL AND NOT EXISTS (SELECT FROM imports WHERE mapping = earlier.id AND undone IS NOT NULL)
    ON CONFLICT DO NOTHING
)
SELECT count(*) > 0 FROM forgotten;

-- name: closed_months
SELECT DISTINCT month FROM closings WHERE starts <= $2 AND ends > $1 ORDER BY month;
