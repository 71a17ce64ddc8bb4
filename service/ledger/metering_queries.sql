-- name: write
WITH removed AS (DELETE FROM metering WHERE bucket >= $1 AND bucket < $2 AND bucket <> ALL ($3::timestamptz[]))
INSERT INTO metering AS kept (bucket, measures, has_labels, rows)
SELECT bucket, $5, true, rows FROM unnest($3::timestamptz[], $4::bytea[]) AS new (bucket, rows)
ON CONFLICT (bucket) DO UPDATE SET measures = excluded.measures, has_labels = true, rows = excluded.rows
WHERE (kept.measures, kept.rows) IS DISTINCT FROM (excluded.measures, excluded.rows);

-- name: load
SELECT measures, has_labels, rows FROM metering, unnest($1::timestamptz[], $2::timestamptz[]) AS s (starts, ends)
WHERE bucket >= s.starts AND bucket < s.ends ORDER BY bucket;

-- name: idle_spans
-- Those that overlap or touch the span. A machine's spans don't overlap, so only the first that ends later can.
SELECT m.machine, found.starts, found.ends FROM unnest($1::text[]) AS m (machine), LATERAL (
    (SELECT starts, ends FROM idle_spans WHERE machine = m.machine AND ends BETWEEN $2 AND $3)
    UNION ALL
    (SELECT starts, ends FROM idle_spans WHERE machine = m.machine AND ends > $3 ORDER BY ends LIMIT 1)
) AS found
WHERE found.starts <= $3 ORDER BY found.ends;

-- name: remove_idle_spans
DELETE FROM idle_spans USING unnest($1::text[], $2::timestamptz[]) AS old (machine, ends)
WHERE idle_spans.machine = old.machine AND idle_spans.ends = old.ends;

-- name: stocks_before
SELECT m.meter, latest.stock FROM unnest($1::text[]) AS m (meter),
LATERAL (SELECT stock FROM battery_stocks WHERE meter = m.meter AND bucket < $2 ORDER BY bucket DESC LIMIT 1) AS latest;

-- name: remove_stocks
DELETE FROM battery_stocks WHERE bucket >= $1 AND bucket < $2;

-- name: add_stocks
INSERT INTO battery_stocks (bucket, meter, stock) SELECT * FROM unnest($1::timestamptz[], $2::text[], $3::json[]);

-- name: next_stock
SELECT min(bucket) FROM battery_stocks WHERE bucket >= $1;
