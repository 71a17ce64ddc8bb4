-- Names in braces are filled in with the ledger's columns.

-- name: lock
-- Revisions must be committed in their order, or a cursor could skip one. This statement takes no snapshot.
LOCK TABLE orders IN EXCLUSIVE MODE;

-- name: is_stale
-- $1 is the digest of the plant. Only the ledger's revisions up to $2 count, since a live plant always has newer ones.
-- A refresh leaves all orders with the same digest, so one of them tells.
SELECT EXISTS (SELECT FROM stale_orders) OR coalesce((SELECT layout FROM orders LIMIT 1) <> $1, false) OR EXISTS (
    SELECT FROM days FULL JOIN order_days USING (day)
    WHERE days.revision IS DISTINCT FROM order_days.revision AND coalesce(order_days.revision <= $2, true)
);

-- name: ledger_revision
SELECT coalesce(max(revision), 0) FROM days;

-- name: changed_days
SELECT day, ends, days.revision FROM days FULL JOIN order_days USING (day)
WHERE days.revision IS DISTINCT FROM order_days.revision;

-- name: forget_day
WITH forgotten AS (DELETE FROM order_days WHERE day = $1),
    removed AS (DELETE FROM order_sums WHERE closing = 0 AND day = $1 RETURNING "order")
INSERT INTO stale_orders SELECT DISTINCT "order" FROM removed;

-- name: sum_day
WITH seen AS (INSERT INTO order_days VALUES ($1, $3)), added AS (
    INSERT INTO order_sums (closing, day, first, last, "order", kind, machine, process, product, {measures})
    SELECT 0, $1, min(bucket), max(bucket), "order", kind, machine, process, product, {sums} FROM ledger_rows
    WHERE bucket >= $1 AND bucket < $2 AND "order" IS NOT NULL AND EXISTS (SELECT FROM labels WHERE "order" IS NOT NULL)
    GROUP BY "order", kind, machine, process, product
    RETURNING "order"
)
INSERT INTO stale_orders SELECT DISTINCT "order" FROM added;

-- name: sum_closing
INSERT INTO order_sums (closing, day, first, last, "order", kind, machine, process, product, {measures})
SELECT $1, $2, min(bucket), max(bucket), "order", kind, machine, process, product, {sums}
FROM closed_ledger JOIN accounts ON id = account
WHERE closing = $1 AND "order" IS NOT NULL GROUP BY "order", kind, machine, process, product;

-- name: invalidate_period
INSERT INTO stale_orders SELECT DISTINCT "order" FROM order_sums WHERE day >= $1 AND day < $2;

-- name: take_stale
WITH taken AS (DELETE FROM stale_orders RETURNING "order")
SELECT "order" FROM taken UNION SELECT "order" FROM orders WHERE layout <> $1 ORDER BY 1;

-- name: sums
-- `reported` rows are the latest closing's in a closed month, and the live ledger's elsewhere.
SELECT "order", closing = 0 AS live,
    CASE WHEN closing = 0 THEN NOT EXISTS (SELECT FROM closings WHERE starts <= day AND day < ends)
        ELSE closing IN (SELECT max(id) FROM closings GROUP BY month) END AS reported,
    kind, machine, process, product, min(first), max(last), {sums}
FROM order_sums WHERE "order" = ANY ($1)
GROUP BY 1, 2, 3, 4, 5, 6, 7 ORDER BY 1, 2, 3, 4, 5, 6, 7;

-- name: booked
SELECT "order", min(starts), max(ends), machine, product,
    sum(extract(epoch FROM ends - starts))::float8, sum(good), sum(scrap), sum(rework)
FROM bookings WHERE "order" = ANY ($1) AND NOT EXISTS (SELECT FROM reversals WHERE reversals.id = bookings.id)
GROUP BY "order", machine, product;

-- name: put
INSERT INTO orders AS old VALUES ($1, nextval('revisions'), $2, $3, $4, $5)
ON CONFLICT ("order") DO UPDATE SET
    starts = coalesce($2, old.starts), ends = coalesce($3, old.ends), layout = $4, figures = $5,
    revision = CASE
        WHEN (old.starts, old.ends, old.figures::text)
            IS DISTINCT FROM (coalesce($2, old.starts), coalesce($3, old.ends), excluded.figures::text)
        THEN excluded.revision ELSE old.revision END;

-- name: page
SELECT "order", revision, starts, ends, figures FROM orders
WHERE revision > $1 AND ($2::text IS NULL OR "order" = $2) AND ($3::text IS NULL OR figures ->> 'status' = $3)
    AND ($4::text IS NULL OR figures ->> 'product' = $4) AND coalesce(ends > $5 AND starts < $6, true)
ORDER BY revision LIMIT $7;

-- name: last_revision
SELECT coalesce(max(revision), 0) FROM orders;

-- name: order_exists
SELECT EXISTS (SELECT FROM bookings WHERE "order" = $1) OR EXISTS (SELECT FROM labels WHERE "order" = $1);

-- name: products
SELECT product FROM bookings UNION SELECT product FROM labels WHERE product IS NOT NULL;
