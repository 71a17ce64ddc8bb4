-- name: hold_writers
-- Every writer of readings adds to this table, so none is in the middle of a commit once the lock is had.
LOCK TABLE stale IN SHARE MODE;

-- name: work_is_left
SELECT EXISTS (SELECT FROM dirty WHERE starts < $1) OR EXISTS (
    SELECT FROM stale, unnest(firsts) AS first WHERE timestamptz 'epoch' + first * interval '1 microsecond' < $1
);

-- name: anchors
SELECT r.meter, r.ts, r.value, r.span
FROM unnest($1::integer[], $2::timestamptz[]) AS s (meter, first)
JOIN readings r ON r.meter = s.meter AND r.ts >= s.first AND r.ts < $3;

-- name: drop_chunks
SELECT drop_chunks('readings', older_than => $1::timestamptz);

-- name: put_back
INSERT INTO readings (meter, ts, value, span)
SELECT * FROM unnest($1::integer[], $2::timestamptz[], $3::float8[], $4::bigint[]) ON CONFLICT DO NOTHING;

-- name: set_horizon
UPDATE installation SET horizon = greatest(horizon, $1);

-- name: meters
SELECT id FROM meters;

-- name: remove_readings
-- The oldest $4 of a meter's readings in [$2, $3). Returns where the next step starts.
WITH step AS (
    SELECT coalesce((SELECT ts FROM readings WHERE meter = $1 AND ts >= $2 AND ts < $3 ORDER BY ts OFFSET $4 LIMIT 1), $3) AS ends
), removed AS (
    DELETE FROM readings WHERE meter = $1 AND ts >= $2 AND ts < $3 AND ts < (SELECT ends FROM step)
)
SELECT ends FROM step;

-- name: remove_metering
WITH removed AS (
    DELETE FROM metering WHERE bucket IN (SELECT bucket FROM metering WHERE bucket < $1 ORDER BY bucket LIMIT $2)
    RETURNING 1
)
SELECT count(*) FROM removed;

-- name: removed_before
SELECT removed_before FROM installation;

-- name: set_removed_before
UPDATE installation SET removed_before = greatest(removed_before, $1);
