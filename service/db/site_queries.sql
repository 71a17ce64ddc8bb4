-- name: list
SELECT site_id, NULL AS added FROM installation UNION ALL SELECT id, added FROM sites ORDER BY added NULLS FIRST;

-- name: set_own_id
UPDATE installation SET site_id = $1;

-- name: add
INSERT INTO sites (id) VALUES ($1) ON CONFLICT DO NOTHING;

-- name: remove
DELETE FROM sites WHERE id = $1;

-- name: remove_roles
DELETE FROM person_roles WHERE site = $1;

-- name: is_set_up
SELECT to_regclass('migrations') IS NOT NULL;

-- name: has_sites
SELECT to_regclass('sites') IS NOT NULL;

-- name: current
SELECT current_database(), current_user;

-- name: has_database
SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1);

-- name: end_connections
SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = $1 AND backend_type <> 'autovacuum worker';

-- name: new_identity
UPDATE installation SET id = DEFAULT;
DELETE FROM mqtt_sessions;
