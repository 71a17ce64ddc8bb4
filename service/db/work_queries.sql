-- name: invalidate
INSERT INTO stale (names, fields, firsts, lasts) {arrays}

-- name: take_stale
WITH taken AS (DELETE FROM stale WHERE id IN (SELECT id FROM stale ORDER BY id LIMIT $1) RETURNING *)
SELECT name, field, min(first), max(last), min(created)
FROM taken, unnest(names, fields, firsts, lasts) AS span (name, field, first, last)
GROUP BY name, field, first / 86400000000
ORDER BY name, field, min(first);

-- name: note_stream_changes
WITH next AS (SELECT coalesce(max(id), 0) + 1 AS id FROM stream_changes),
forgotten AS (DELETE FROM stream_changes WHERE id <= (SELECT id FROM next) - $4)
INSERT INTO stream_changes SELECT id, $1, $2, $3 FROM next;

-- name: stream_changes
SELECT id, names, fields, firsts FROM stream_changes WHERE id > $1 ORDER BY id;

-- name: last_stream_change
SELECT coalesce(max(id), 0) FROM stream_changes;

-- name: queue_days
INSERT INTO dirty (day, starts, ends, meters, created, is_metered)
SELECT *, $4::text[], CASE WHEN $6 THEN coalesce($5, now()) END, $7::boolean
FROM unnest($1::timestamptz[], $2::timestamptz[], $3::timestamptz[]);

-- name: queued_days_in_order
(SELECT DISTINCT day FROM dirty WHERE day >= $1 AND day < $2 AND error IS NULL ORDER BY day DESC LIMIT 32)
UNION ALL
(
    SELECT day FROM dirty WHERE day < $1 AND day < $2 AND error IS NULL GROUP BY day
    ORDER BY CASE WHEN NOT $3 THEN min(created) END NULLS FIRST, day LIMIT 32
);

-- name: take_day
DELETE FROM dirty WHERE day = $1 AND error IS NULL RETURNING starts, ends, meters, created, is_metered;

-- name: set_aside
WITH old AS (DELETE FROM dirty WHERE day = $1 AND starts = $2 AND error IS NOT NULL RETURNING error, failures),
new AS (
    INSERT INTO dirty (day, starts, ends, error, failures, retry_at)
    SELECT $1, $2, $3, $4, least(earlier, 100) + 1, now() + least(2 ^ earlier, 60) * interval '1 minute'
    FROM coalesce((SELECT max(failures) FROM old), 0) AS earlier
)
SELECT NOT EXISTS (SELECT FROM old WHERE error = $4);

-- name: clear_failures
DELETE FROM dirty WHERE day = $1 AND starts >= $2 AND ends <= $3 AND error IS NOT NULL;

-- name: retry_failures
-- One that a pass is working on is passed over. A pass that fails sets the next time.
WITH due AS (
    UPDATE dirty SET retry_at = now() + interval '1 hour'
    WHERE ctid IN (SELECT ctid FROM dirty WHERE retry_at <= now() FOR UPDATE SKIP LOCKED)
    RETURNING day, starts, ends
)
INSERT INTO dirty (day, starts, ends) SELECT * FROM due;

-- name: failures
SELECT starts, error FROM dirty WHERE error IS NOT NULL AND starts < $2 AND ends > $1 ORDER BY starts;

-- name: note_progress
UPDATE installation SET last_progress = now();

-- name: last_progress
SELECT last_progress FROM installation;

-- name: waiting
-- With no transaction, the lock ends with this statement.
SELECT (SELECT max(id) FROM stale), EXISTS (SELECT FROM dirty WHERE error IS NULL), NOT pg_try_advisory_xact_lock($1, 0);

-- name: begin_pass
SELECT pg_advisory_xact_lock_shared($1, 0), set_config('synchronous_commit', 'off', true);

-- name: move_clock
UPDATE installation SET clock = greatest(clock, $1) FROM (SELECT clock AS was FROM installation) AS old RETURNING was;

-- name: waiting_since
-- Stale spans have not been turned into quarter-hours yet, so any of them may affect the window.
SELECT least(
    (SELECT min(created) FROM stale),
    (SELECT min(created) FROM dirty WHERE starts < $2 AND ends > $1)
), clock_timestamp();

-- name: queued_days
SELECT count(DISTINCT day) FROM dirty WHERE created IS NOT NULL AND day < $1;
