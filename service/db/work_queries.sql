-- name: invalidate
INSERT INTO stale (names, fields, firsts, lasts) {arrays}

-- name: take_stale
WITH taken AS (DELETE FROM stale WHERE id IN (SELECT id FROM stale ORDER BY id LIMIT $1) RETURNING *)
SELECT name, field, min(first), max(last), min(created)
FROM taken, unnest(names, fields, firsts, lasts) AS span (name, field, first, last)
GROUP BY name, field, first / 86400000000
ORDER BY name, field, min(first);

-- name: queue_days
INSERT INTO dirty (day, starts, ends, since, created, is_metered)
SELECT *, $4::timestamptz, CASE WHEN $6 THEN coalesce($5, now()) END, $7::boolean
FROM unnest($1::timestamptz[], $2::timestamptz[], $3::timestamptz[]);

-- name: queued_days_in_order
(SELECT DISTINCT day FROM dirty WHERE day >= $1 ORDER BY day DESC LIMIT 32)
UNION ALL
(SELECT DISTINCT day FROM dirty WHERE day < $1 ORDER BY day LIMIT 32);

-- name: take_day
DELETE FROM dirty WHERE day = $1 RETURNING starts, ends, since, created, is_metered;

-- name: any
SELECT EXISTS (SELECT FROM stale), EXISTS (SELECT FROM dirty);

-- name: move_clock
UPDATE installation SET clock = greatest(clock, $1) FROM (SELECT clock AS was FROM installation) AS old RETURNING was;

-- name: waiting_since
-- Stale spans have not been turned into quarter-hours yet, so any of them may affect the window.
SELECT least(
    (SELECT min(created) FROM stale),
    (SELECT min(created) FROM dirty WHERE starts < $2 AND ends > $1)
), clock_timestamp();

-- name: queued_days
SELECT count(DISTINCT day) FROM dirty WHERE created IS NOT NULL;
