-- name: reverse
INSERT INTO order_material_reversals SELECT unnest($1::text[]) ON CONFLICT DO NOTHING RETURNING id;

-- name: reversed
SELECT id FROM order_material_reversals WHERE id = ANY ($1) ORDER BY id;

-- name: any
SELECT EXISTS (SELECT FROM order_materials);

-- name: of_orders
SELECT * FROM order_materials AS line
WHERE "order" = ANY ($1) AND NOT EXISTS (SELECT FROM order_material_reversals WHERE id = line.id)
ORDER BY "order", id;

-- name: page
SELECT line.*, reversal.id IS NOT NULL
FROM order_materials AS line LEFT JOIN order_material_reversals AS reversal USING (id)
WHERE id > $1 AND ($2::text IS NULL OR "order" = $2) AND ($3::text IS NULL OR material = $3)
ORDER BY id LIMIT $4;

-- name: names
SELECT DISTINCT "order", material FROM order_materials;

-- name: products
-- The products that bookings and machines have named with each of these orders.
SELECT "order", product FROM bookings WHERE "order" = ANY ($1)
UNION SELECT "order", product FROM labels WHERE "order" = ANY ($1);

-- name: duplicates
-- Unreversed lines of these orders that differ only in their ids.
SELECT string_agg(id, ' and ' ORDER BY id) FROM order_materials AS line
WHERE "order" = ANY ($2) AND NOT EXISTS (SELECT FROM order_material_reversals WHERE id = line.id)
GROUP BY "order", material, consumed, wasted, unit, product, route
HAVING count(*) > 1 AND bool_or(id = ANY ($1)) ORDER BY 1;
