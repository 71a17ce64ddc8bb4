-- name: add
WITH added AS (
    INSERT INTO rejects (received, topic, payload, whole, reason, detail, retained)
    SELECT * FROM unnest($1::timestamptz[], $2::text[], $3::bytea[], $4::boolean[], $5::text[], $6::text[], $7::boolean[])
    RETURNING id
), counted AS (
    INSERT INTO reject_counts AS old (reason, count, latest)
    SELECT *, now() FROM unnest($8::text[], $9::bigint[])
    ON CONFLICT (reason) DO UPDATE SET count = old.count + excluded.count, latest = excluded.latest
)
DELETE FROM rejects
WHERE id IN (SELECT id FROM rejects WHERE id <= (SELECT max(id) FROM added) - $10 FOR UPDATE SKIP LOCKED);

-- name: latest
SELECT id, received, topic, payload, whole, reason, detail, retained
FROM rejects
WHERE ($1::text IS NULL OR reason = $1) AND ($2::bigint IS NULL OR id < $2) AND ($4::text[] IS NULL OR topic = ANY ($4))
ORDER BY id DESC
LIMIT $3;

-- name: counts
SELECT reason, count FROM reject_counts ORDER BY count DESC;

-- name: topics
SELECT DISTINCT topic FROM rejects;

-- name: delete
DELETE FROM rejects WHERE id = ANY ($1::bigint[]);

-- name: update_reasons
UPDATE rejects SET reason = new.reason, detail = new.detail
FROM unnest($1::bigint[], $2::text[], $3::text[]) AS new (id, reason, detail)
WHERE rejects.id = new.id AND (rejects.reason, rejects.detail) <> (new.reason, new.detail);

-- name: kept
SELECT reason, count(*) FROM rejects GROUP BY reason ORDER BY count(*) DESC, reason;
