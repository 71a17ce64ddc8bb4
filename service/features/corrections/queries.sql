-- name: lock_corrections
LOCK TABLE corrections IN EXCLUSIVE MODE;

-- name: next_id
SELECT coalesce(max(id), 0) + 1 FROM corrections;

-- name: add_correction
INSERT INTO corrections (id, made, author, reason, file) VALUES ($1, $2, $3, $4, $5);

-- name: remove_readings
-- $5 is the span of a reading that has none of its own. The bounds let a hypertable rule out chunks.
WITH removed AS (
    DELETE FROM readings
    WHERE meter = $3 AND ts BETWEEN $6 AND $7 AND ts = ANY ($4::timestamptz[])
    RETURNING ts, coalesce(span, $5) AS span, value
)
INSERT INTO old_values (correction, name, field, ts, span, number)
SELECT $1, $2, 'value', ts, nullif(span, 0), value FROM removed;

-- name: remove_events
-- The events of a time span, except those at the times in $6.
WITH removed AS (
    DELETE FROM events
    WHERE machine = $2 AND field = $3 AND ts BETWEEN $4 AND $5
      AND NOT EXISTS (SELECT FROM unnest($6::timestamptz[]) AS keep (ts) WHERE keep.ts = events.ts)
    RETURNING *
), saved AS (
    INSERT INTO old_values (correction, name, field, ts, number, text)
    SELECT $1, machine, field, ts, number, text FROM removed
)
SELECT count(*), min(ts), max(ts) FROM removed;

-- name: corrected_streams
SELECT id, made, author, reason, file, name, field, count, starts, ends, has_spans, restored
FROM corrections, LATERAL (
    SELECT name, field, count(*), count(span) > 0 AS has_spans,
           min(ts + least(span, 0) * interval '1 microsecond') AS starts,
           max(ts + greatest(span, 0) * interval '1 microsecond') AS ends
    FROM old_values WHERE correction = id GROUP BY name, field
) AS streams
WHERE id = coalesce($1, id)
ORDER BY id DESC, name, field;

-- name: old_values
SELECT ts, span, number, text FROM old_values
WHERE correction = $1 AND name = $2 AND field = $3 AND ts > $4
ORDER BY ts LIMIT $5;

-- name: withdrawn_times
SELECT min(ts), max(ts) FROM old_values WHERE correction = $1 AND name = $2 AND field = $3;

-- name: restore_readings
-- $2 is the span of a reading that has none of its own.
INSERT INTO readings (meter, ts, value, span)
SELECT $1, ts, value, nullif(nullif(span, 0), $2)
FROM unnest($3::timestamptz[], $4::float8[], $5::bigint[]) AS old (ts, value, span)
ON CONFLICT DO NOTHING;

-- name: has_other_events
-- Whether the stream $4 has, from $5 to $6, an event that is not among the old values.
SELECT EXISTS (
    SELECT ts, text, number FROM events WHERE machine = $4 AND field = $3 AND ts BETWEEN $5 AND $6
    EXCEPT SELECT ts, text, number FROM old_values WHERE correction = $1 AND name = $2 AND field = $3
);

-- name: restore_events
INSERT INTO events (machine, field, ts, text, number)
SELECT $4, field, ts, text, number FROM old_values
WHERE correction = $1 AND name = $2 AND field = $3 AND ts NOT IN (SELECT unnest($5::timestamptz[]))
UNION ALL SELECT $4, $3, * FROM unnest($6::timestamptz[], $7::text[], $8::float8[])
ON CONFLICT DO NOTHING;

-- name: mark_restored
UPDATE corrections SET restored = $2 WHERE id = $1;

-- name: undone_import
SELECT id FROM imports WHERE undo_correction = $1;
