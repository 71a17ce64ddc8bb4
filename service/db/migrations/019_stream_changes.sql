-- From when each stream has changed, for the latest rounds of invalidation. Calculators update their memory from it.
CREATE TABLE stream_changes (
    id     bigint PRIMARY KEY,  -- without gaps, so that a reader knows when it has missed one
    names  text[] NOT NULL,
    fields text[] NOT NULL,
    firsts bigint[] NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = false);

ALTER TABLE dirty DROP COLUMN since;
ALTER TABLE dirty ADD COLUMN meters text[];  -- if only these meters have changed

-- Compressing these took longer than calculating them.
ALTER TABLE stream_changes ALTER names SET STORAGE EXTERNAL, ALTER fields SET STORAGE EXTERNAL,
    ALTER firsts SET STORAGE EXTERNAL;
ALTER TABLE metering ALTER rows SET STORAGE EXTERNAL;
