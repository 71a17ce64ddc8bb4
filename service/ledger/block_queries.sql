-- name: list
SELECT bucket, size, version FROM unnest($1::timestamptz[], $2::timestamptz[]) AS span (starts, ends),
LATERAL (SELECT bucket, size, version FROM {table} WHERE bucket >= span.starts AND bucket < span.ends OFFSET 0) AS blocks
ORDER BY bucket;

-- name: read
SELECT bucket, size, {columns} FROM {table} WHERE bucket = ANY ($1) ORDER BY bucket;

-- name: parts
SELECT min(bucket), max(bucket) FROM (
    SELECT bucket, sum(size) OVER (ORDER BY bucket) / $3 AS part FROM {table} WHERE bucket >= $1 AND bucket < $2
) AS blocks GROUP BY part;

-- name: read_joined
SELECT string_agg(timestamptz_send(bucket), ''), string_agg(int4send(size), ''), {columns}
FROM {table} WHERE bucket BETWEEN $1 AND $2;

-- name: remove
DELETE FROM {table} WHERE bucket >= $1 AND bucket < $2;

-- name: update
UPDATE {table} SET version = DEFAULT, {assignments} WHERE bucket = $1;

-- name: prepare_changes
-- COPY cannot update, and the driver is slow at arrays as parameters.
CREATE TEMPORARY TABLE IF NOT EXISTS {table}_changes (LIKE {table} INCLUDING DEFAULTS INCLUDING STORAGE);
ALTER TABLE {table}_changes ALTER accounts DROP NOT NULL;
TRUNCATE {table}_changes;

-- name: apply_changes
-- PostgreSQL keeps long arrays outside their row, and leaves those of the other columns where they are.
UPDATE {table} SET version = new.version, {assignments} FROM {table}_changes AS new
WHERE {table}.bucket = new.bucket AND {table}.bucket BETWEEN $1 AND $2;
