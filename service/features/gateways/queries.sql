-- name: in_use
SELECT site, name, password_hash, topics, created FROM gateways WHERE revoked IS NULL ORDER BY site, name;

-- name: add
INSERT INTO gateways (site, name, password_hash, topics) VALUES ($1, $2, $3, $4);

-- name: set_topics
UPDATE gateways SET topics = $3 WHERE site = $1 AND name = $2 AND revoked IS NULL;

-- name: revoke
UPDATE gateways SET revoked = now() WHERE site = $1 AND name = $2 AND revoked IS NULL;

-- name: revoke_all
UPDATE gateways SET revoked = now() WHERE site = $1 AND revoked IS NULL;

-- name: lock
LOCK TABLE gateways IN EXCLUSIVE MODE;

-- name: state
SELECT site_id, EXISTS (SELECT FROM gateways), broker_closed FROM installation;

-- name: set_closed
UPDATE installation SET broker_closed = $1 WHERE broker_closed <> $1 RETURNING true;

-- name: report_listeners
INSERT INTO listeners (description, seen) VALUES ($1, now())
ON CONFLICT (is_only_row) DO UPDATE SET description = excluded.description, seen = excluded.seen;

-- name: listeners
SELECT description FROM listeners WHERE seen > now() - interval '30 seconds';

-- name: record_clients
INSERT INTO broker_clients
SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::boolean[], $5::timestamptz[])
ON CONFLICT (address, login) DO UPDATE
SET client_id = excluded.client_id, uses_tls = excluded.uses_tls, connected = excluded.connected;

-- name: trim_clients
DELETE FROM broker_clients
WHERE (address, login) IN (SELECT address, login FROM broker_clients ORDER BY connected DESC OFFSET $1);

-- name: clients
SELECT address, login, client_id, uses_tls, connected FROM broker_clients ORDER BY connected DESC;
