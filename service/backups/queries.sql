-- name: sequences
SELECT sequencename, last_value FROM pg_sequences WHERE schemaname = current_schema() AND last_value IS NOT NULL;

-- name: set_sequences
SELECT setval(to_regclass(quote_ident(name)), value) FROM unnest($1::text[], $2::bigint[]) AS saved (name, value);

-- name: use_exact_text
-- Whatever the server's defaults: numbers that read back exactly, and times that every server reads the same way.
SET LOCAL extra_float_digits = 3;
SET LOCAL datestyle = 'ISO, YMD';
SET LOCAL intervalstyle = 'iso_8601';
SET LOCAL bytea_output = 'hex';
SET LOCAL statement_timeout = 0;

-- name: latest_plant
SELECT text FROM plants ORDER BY version DESC LIMIT 1;

-- name: applied_migrations
SELECT number FROM migrations ORDER BY number;

-- name: side_files
SELECT key, content
FROM (SELECT files FROM plants ORDER BY version DESC LIMIT 1) AS latest, json_each_text(files)
JOIN side_files ON digest = value;

-- name: installation
SELECT id FROM installation;

-- name: database_bytes
SELECT pg_database_size($1::name);

-- name: may_create_databases
SELECT rolcreatedb OR rolsuper FROM pg_roles WHERE rolname = current_user;

-- name: lock
SELECT pg_advisory_lock($1, 0);
