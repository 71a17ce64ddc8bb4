-- name: load_memory
SELECT key, value FROM device_memory;

-- name: save_memory
WITH given AS (
    SELECT * FROM unnest($1::text[], $2::text[]) AS given (key, value)
), deleted AS (
    DELETE FROM device_memory WHERE key IN (SELECT key FROM given WHERE value IS NULL)
)
INSERT INTO device_memory SELECT key, value::json FROM given WHERE value IS NOT NULL
ON CONFLICT (key) DO UPDATE SET value = excluded.value;

-- name: record_unclaimed
WITH recorded AS (
    INSERT INTO unclaimed AS old
    SELECT * FROM unnest($1::text[], $2::bigint[], $3::timestamptz[], $4::timestamptz[], $5::bytea[])
    ON CONFLICT (topic) DO UPDATE
    SET messages = old.messages + excluded.messages, last_seen = excluded.last_seen, payload = excluded.payload
    RETURNING first_seen = ANY ($3) AS is_new
)
SELECT bool_or(is_new) FROM recorded;

-- name: trim_unclaimed
DELETE FROM unclaimed WHERE topic IN (SELECT topic FROM unclaimed ORDER BY last_seen DESC OFFSET $1);

-- name: unclaimed
SELECT topic, messages, first_seen, last_seen, payload FROM unclaimed ORDER BY last_seen;

-- name: record_clock_offsets
WITH corrected AS (
    DELETE FROM adrift WHERE meter = ANY ($1::text[])
)
INSERT INTO adrift AS old SELECT *, $4::timestamptz, $4::timestamptz FROM unnest($2::text[], $3::bigint[])
ON CONFLICT (meter) DO UPDATE
SET lag = excluded.lag, until = excluded.until,
    since = CASE WHEN sign(old.lag) = sign(excluded.lag) THEN old.since ELSE excluded.since END;

-- name: add_waiting
WITH added AS (
    INSERT INTO unclaimed_messages (topic, payload, retained, received)
    SELECT * FROM unnest($1::text[], $2::bytea[], $3::boolean[], $4::timestamptz[])
    RETURNING id
)
DELETE FROM unclaimed_messages
WHERE id IN (SELECT id FROM unclaimed_messages WHERE id <= (SELECT max(id) FROM added) - $5 FOR UPDATE SKIP LOCKED);

-- name: waiting_topics
SELECT DISTINCT topic FROM unclaimed_messages;

-- name: waiting
SELECT id, topic, payload, retained, received FROM unclaimed_messages WHERE topic = ANY ($1::text[]) ORDER BY id;

-- name: remove_waiting
DELETE FROM unclaimed_messages WHERE id = ANY ($1::bigint[]);
