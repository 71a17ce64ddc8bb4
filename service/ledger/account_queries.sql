-- name: add_accounts
INSERT INTO accounts (id, {keys}) SELECT * FROM unnest({arrays}) ON CONFLICT DO NOTHING;

-- name: accounts
SELECT id, {keys} FROM accounts WHERE id = ANY ($1);

-- name: add_labels
INSERT INTO labels (id, "order", product) SELECT * FROM unnest($1::bigint[], $2::text[], $3::text[])
ON CONFLICT DO NOTHING;

-- name: labels
SELECT id, "order", product FROM labels WHERE id = ANY ($1);

-- name: missing
SELECT array_agg(id) FROM unnest($1::bigint[]) AS new (id) WHERE NOT EXISTS (SELECT FROM {table} WHERE id = new.id);

-- name: labels_of_orders
SELECT array_agg(id) FROM labels WHERE "order" = ANY ($1);
