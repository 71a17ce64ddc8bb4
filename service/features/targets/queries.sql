-- name: all
SELECT id, quantity, product, year, first_month, value FROM targets ORDER BY year DESC, id;

-- name: one
SELECT id, quantity, product, year, first_month, value FROM targets WHERE id = $1 FOR UPDATE;

-- name: add
INSERT INTO targets (quantity, product, year, first_month, value) VALUES ($1, $2, $3, $4, $5) RETURNING *;

-- name: change
UPDATE targets SET (quantity, product, year, first_month, value) = ($1, $2, $3, $4, $5) WHERE id = $6 RETURNING *;

-- name: remove
DELETE FROM targets WHERE id = $1;
