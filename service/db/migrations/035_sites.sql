-- The further sites, in the default site's database. Each has a database of its own on the same server.
CREATE TABLE sites (
    id    text PRIMARY KEY,
    added timestamptz NOT NULL DEFAULT clock_timestamp()
);

-- The site whose database this is. Null until a plant file gives the default site an id.
ALTER TABLE installation ADD COLUMN site_id text;

ALTER TABLE keys ADD COLUMN all_sites boolean NOT NULL DEFAULT false;
