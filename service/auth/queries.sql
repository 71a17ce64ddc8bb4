-- name: add
INSERT INTO keys (name, hash, scopes, expires, all_sites) VALUES ($1, $2, $3, now() + $4 * interval '1 microsecond', $5);

-- name: find
SELECT id, name, scopes, created, expires, revoked, all_sites FROM keys
WHERE hash = $1 AND revoked IS NULL AND (expires IS NULL OR expires > now());

-- name: all
SELECT id, name, scopes, created, expires, revoked, all_sites FROM keys ORDER BY id;

-- name: revoke
UPDATE keys SET revoked = now() WHERE name = $1 AND revoked IS NULL RETURNING id;

-- name: ever_stored
SELECT EXISTS (SELECT FROM keys WHERE hash = $1), EXISTS (SELECT FROM keys WHERE 'admin' = ANY (scopes));

-- name: remove_expired
DELETE FROM keys WHERE expires < now() - interval '30 days';
