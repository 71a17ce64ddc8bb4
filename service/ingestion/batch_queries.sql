-- name: add_readings
-- The stale time spans go in with the readings, and only if any reading is new.
WITH added AS (
    INSERT INTO readings (meter, ts, value, span)
    SELECT meter, timestamptz 'epoch' + us * interval '1 microsecond', value, nullif(span, 0)
    FROM unnest($1::integer[], $2::bigint[], $3::float8[], $4::bigint[]) AS new (meter, us, value, span)
    ON CONFLICT DO NOTHING
    RETURNING 1
), changed AS (
    SELECT $5::text[], $6::text[], $7::bigint[], $8::bigint[] WHERE EXISTS (SELECT FROM added)
), invalidated AS ({invalidate_changed})
SELECT count(*) FROM added;

-- name: conflicting_readings
SELECT new.number - 1, stored.value
FROM unnest($1::integer[], $2::bigint[], $3::float8[]) WITH ORDINALITY AS new (meter, us, value, number),
LATERAL (
    SELECT value FROM readings
    WHERE meter = new.meter AND ts = timestamptz 'epoch' + new.us * interval '1 microsecond' LIMIT 1
) AS stored
WHERE stored.value <> new.value AND new.value <> 'NaN';

-- name: add_events
WITH added AS (
    INSERT INTO events (machine, field, ts, text, number)
    SELECT machine, field, timestamptz 'epoch' + us * interval '1 microsecond', text, number
    FROM unnest($1::text[], $2::text[], $3::bigint[], $4::text[], $5::float8[]) AS new (machine, field, us, text, number)
    ON CONFLICT DO NOTHING
    RETURNING machine, field, ts
), spans AS (
    SELECT
        machine,
        field,
        (extract(epoch FROM min(ts)) * 1000000)::bigint AS first,
        (extract(epoch FROM max(ts)) * 1000000)::bigint AS last
    FROM added GROUP BY machine, field, ts::date
), changed AS (
    SELECT array_agg(machine), array_agg(field), array_agg(first), array_agg(last) FROM spans HAVING count(*) > 0
), invalidated AS ({invalidate_changed})
SELECT count(*) FROM added;

-- name: conflicting_events
SELECT new.row_number - 1, coalesce(stored.text, stored.number::text, 'null')
FROM unnest($1::text[], $2::text[], $3::timestamptz[], $4::text[], $5::float8[])
    WITH ORDINALITY AS new (machine, field, ts, text, number, row_number)
JOIN events stored USING (machine, field, ts)
WHERE (stored.text, stored.number) IS DISTINCT FROM (new.text, new.number);
