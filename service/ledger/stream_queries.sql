-- name: neighbours
-- For each span, the `depth`th reading at or before its start, and at or after its end; null if there is none.
-- Values in `skipped` are no readings, and those inside a counter's glitch are passed over.
SELECT coalesce(glitch_before.starts, before.ts), coalesce(glitch_after.ends, after.ts)
FROM unnest($1::integer[], $2::timestamptz[], $3::timestamptz[], $4::integer[], $5::text[], $6::boolean[])
    WITH ORDINALITY AS s (meter, starts, ends, depth, skipped, counter, place)
CROSS JOIN LATERAL (
    SELECT min(ts) AS ts FROM (
        SELECT ts FROM readings
        WHERE meter = s.meter AND ts <= s.starts AND value <> ALL (s.skipped::float8[])
        ORDER BY ts DESC LIMIT s.depth
    ) AS nearest
) AS before
CROSS JOIN LATERAL (
    SELECT max(ts) AS ts FROM (
        SELECT ts FROM readings
        WHERE meter = s.meter AND ts >= s.ends AND value <> ALL (s.skipped::float8[])
        ORDER BY ts LIMIT s.depth
    ) AS nearest
) AS after
LEFT JOIN LATERAL (
    SELECT starts FROM marks WHERE s.counter AND meter = s.meter AND kind = 'glitch' AND ends > before.ts
    ORDER BY ends LIMIT 1
) AS glitch_before ON glitch_before.starts < before.ts
LEFT JOIN LATERAL (
    SELECT starts, ends FROM marks WHERE s.counter AND meter = s.meter AND kind = 'glitch' AND ends > after.ts
    ORDER BY ends LIMIT 1
) AS glitch_after ON glitch_after.starts < after.ts
ORDER BY s.place;

-- name: readings
-- Columns in PostgreSQL's binary form, which numpy reads without making an object of each value.
SELECT s.place - 1, found.*
FROM unnest($1::integer[], $2::timestamptz[], $3::timestamptz[]) WITH ORDINALITY AS s (meter, first, last, place)
CROSS JOIN LATERAL (
    SELECT array_send(array_agg(ts)) AS ts, array_send(array_agg(value)),
           array_send(array_agg(ts) FILTER (WHERE span IS NOT NULL)),
           array_send(array_agg(span) FILTER (WHERE span IS NOT NULL))
    FROM (
        SELECT ts, value, span FROM readings WHERE meter = s.meter AND ts BETWEEN s.first AND s.last
        ORDER BY ts LIMIT $4
    ) AS ordered
) AS found
WHERE found.ts IS NOT NULL;

-- name: count
SELECT count(*) FROM (
    SELECT FROM unnest($1::integer[]) AS s (meter),
    LATERAL (SELECT FROM readings WHERE meter = s.meter AND ts >= $2 AND ts < $3 LIMIT $4) AS own
    LIMIT $4
) AS found;

-- name: changes
SELECT m.machine, found.ts, f.field, found.text, found.number
FROM unnest($1::text[]) AS m (machine)
CROSS JOIN LATERAL (SELECT FROM events WHERE machine = m.machine LIMIT 1) AS has_any
CROSS JOIN unnest($2::text[]) AS f (field)
CROSS JOIN LATERAL (
    (SELECT * FROM events WHERE machine = m.machine AND field = f.field AND ts <= $3 ORDER BY ts DESC LIMIT 1)
    UNION ALL
    (SELECT * FROM events WHERE machine = m.machine AND field = f.field AND ts > $3 AND ts <= $4)
) AS found
ORDER BY found.ts;

-- name: next_changes
SELECT (SELECT min(ts) FROM events WHERE machine = s.machine AND field = s.field AND ts > s.last)
FROM unnest($1::text[], $2::text[], $3::timestamptz[]) WITH ORDINALITY AS s (machine, field, last, place)
ORDER BY s.place;
