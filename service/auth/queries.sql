-- name: add
INSERT INTO keys (name, hash, scopes, expires) VALUES ($1, $2, $3, now() + $4 * interval '1 microsecond');

-- name: find
SELECT id, name, scopes, created, expires, revoked FROM keys
WHERE hash = $1 AND revoked IS NULL AND (expires IS NULL OR expires > now());

-- name: all
SELECT id, name, scopes, created, expires, revoked FROM keys ORDER BY id;

-- name: revoke
UPDATE keys SET revoked = now() WHERE name = $1 AND revoked IS NULL RETURNING id;

-- name: ever_stored
SELECT EXISTS (SELECT FROM keys WHERE hash = $1), EXISTS (SELECT FROM keys WHERE 'admin' = ANY (scopes));

-- name: remove_expired
DELETE FROM keys WHERE expires < now() - interval '30 days';
