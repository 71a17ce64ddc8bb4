-- name: create_migrations
CREATE TABLE IF NOT EXISTS migrations (
    number  integer PRIMARY KEY,
    name    text NOT NULL,
    applied timestamptz NOT NULL DEFAULT now()
);

-- name: has_migrations
SELECT to_regclass('migrations') IS NOT NULL;

-- name: applied
SELECT number FROM migrations;

-- name: record
INSERT INTO migrations (number, name) VALUES ($1, $2);

-- name: timescale_version
SELECT extversion FROM pg_extension WHERE extname = 'timescaledb';

-- name: timescale_loaded
SELECT current_setting('timescaledb.disable_load', true) = 'off';

-- name: make_hypertables
-- Not a numbered migration, since the extension can be added to a server at any time.
CREATE EXTENSION IF NOT EXISTS timescaledb;
DO $$
BEGIN
    IF NOT EXISTS (
        SELECT FROM timescaledb_information.hypertables
        WHERE hypertable_schema = current_schema() AND hypertable_name = 'readings'
    ) THEN
        PERFORM create_hypertable('readings', 'ts', chunk_time_interval => interval '7 days',
                                  create_default_indexes => false, migrate_data => true);
        IF current_setting('timescaledb.license') = 'timescale' THEN  -- the Apache edition has no compression
            ALTER TABLE readings SET (timescaledb.compress, timescaledb.compress_segmentby = 'meter',
                                      timescaledb.compress_orderby = 'ts');
            PERFORM add_compression_policy('readings', interval '7 days');
        END IF;
    END IF;
END $$;
