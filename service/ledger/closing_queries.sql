-- name: lock
-- One at a time, or two months could claim the same certificate. Orders wait, or one that is booked meanwhile would
-- look closed. This statement takes no snapshot.
LOCK TABLE closings, orders IN EXCLUSIVE MODE;

-- name: all
SELECT id, month, version, starts, ends, plant_version, closed, author, reason, method
FROM closings ORDER BY month, version;

-- name: inputs
SELECT inputs FROM closings WHERE id = ANY ($1) ORDER BY starts;

-- name: certificate_claims
SELECT starts, ends, inputs -> 'market' -> 'claims_kwh' FROM closings
WHERE id IN (SELECT max(id) FROM closings GROUP BY month) ORDER BY starts;

-- name: figures
SELECT figures FROM closings WHERE id = $1;

-- name: is_stale
-- Held values and statuses are only calculated as far as the clock.
SELECT EXISTS (SELECT FROM dirty WHERE starts < $2 AND ends > $1) OR (SELECT clock < $2 FROM installation);

-- name: add
INSERT INTO closings (month, version, starts, ends, plant_version, closed, author, reason, method, inputs, figures)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) RETURNING id;
