-- name: stored_names
SELECT hour.number - 1, array_agg(DISTINCT text)
FROM unnest($1::text[], $2::text[], $3::timestamptz[]) WITH ORDINALITY AS hour (machine, field, starts, number)
JOIN events ON (events.machine, events.field) = (hour.machine, hour.field)
    AND ts >= starts AND ts < starts + interval '1 hour' AND text IS NOT NULL
GROUP BY hour.number;

-- name: hold
-- Returns whether they are the first of that hour.
WITH held AS (
    INSERT INTO held_names SELECT $1, $2, * FROM unnest($4::timestamptz[], $5::text[]) ON CONFLICT DO NOTHING
)
SELECT NOT EXISTS (
    SELECT FROM held_names
    WHERE machine = $1 AND field = $2 AND ts >= $3 AND ts < $3::timestamptz + interval '1 hour'
);

-- name: machines
SELECT DISTINCT machine FROM held_names;

-- name: take
-- A name has no event to take the place of if a correction has withdrawn or replaced that since.
WITH taken AS (
    DELETE FROM held_names WHERE (machine, field, ts) IN (
        SELECT machine, field, ts FROM held_names WHERE machine = $1 AND ts >= $2 LIMIT $3
    )
    RETURNING *
), cleared AS (
    DELETE FROM events USING taken
    WHERE (events.machine, events.field, events.ts) = (taken.machine, taken.field, taken.ts) AND events.text IS NULL
    RETURNING events.field, events.ts
)
SELECT taken.*, cleared.ts IS NOT NULL FROM taken LEFT JOIN cleared USING (field, ts);
