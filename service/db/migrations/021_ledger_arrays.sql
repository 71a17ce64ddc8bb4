-- The ledger and its sums become blocks: one row of arrays for each quarter-hour, day or month. A ledger row's order
-- and product move from its account to its label. Older accounts keep theirs, for closed months and metering's rows.

CREATE TABLE labels (id bigint PRIMARY KEY, "order" text, product text);  -- the id is a hash of the two
CREATE INDEX ON labels ("order");
CREATE INDEX ON labels (product);

ALTER TABLE accounts DROP summary;
ALTER TABLE ledger RENAME TO old_ledger;
ALTER INDEX ledger_pkey RENAME TO old_ledger_pkey;

-- Element i of each array belongs to row i. An array is NULL if it would be all 0.
CREATE TABLE ledger (
    bucket   timestamptz PRIMARY KEY,
    size     integer NOT NULL,  -- the number of rows
    version  uuid NOT NULL DEFAULT gen_random_uuid(),  -- new whenever the block is written
    accounts bigint[] NOT NULL,
    labels   bigint[],  -- 0 for no order and no product
    kwh float8[], estimated_kwh float8[], metered_kwh float8[], solar_kwh float8[], amount float8[],
    metered_amount float8[], kg_co2e float8[], unfactored float8[], cost float8[], unpriced float8[], good float8[],
    scrap float8[], seconds float8[], known_seconds float8[], silent_seconds float8[], bought float8[],
    upstream_kg_co2e float8[], rework float8[]
) WITH (
    toast_tuple_target = 8160,  -- a small plant's block stays in one piece
    toast.autovacuum_vacuum_scale_factor = 0, toast.autovacuum_vacuum_threshold = 10000
);

-- Compressing measured numbers would take long and save little.
ALTER TABLE ledger
    ALTER accounts SET STORAGE EXTERNAL, ALTER labels SET STORAGE EXTERNAL, ALTER kwh SET STORAGE EXTERNAL,
    ALTER estimated_kwh SET STORAGE EXTERNAL, ALTER metered_kwh SET STORAGE EXTERNAL,
    ALTER solar_kwh SET STORAGE EXTERNAL, ALTER amount SET STORAGE EXTERNAL, ALTER metered_amount SET STORAGE EXTERNAL,
    ALTER kg_co2e SET STORAGE EXTERNAL, ALTER unfactored SET STORAGE EXTERNAL, ALTER cost SET STORAGE EXTERNAL,
    ALTER unpriced SET STORAGE EXTERNAL, ALTER good SET STORAGE EXTERNAL, ALTER scrap SET STORAGE EXTERNAL,
    ALTER seconds SET STORAGE EXTERNAL, ALTER known_seconds SET STORAGE EXTERNAL,
    ALTER silent_seconds SET STORAGE EXTERNAL, ALTER bought SET STORAGE EXTERNAL,
    ALTER upstream_kg_co2e SET STORAGE EXTERNAL, ALTER rework SET STORAGE EXTERNAL;

-- The sums are blocks too, and `bucket` is the start of a local day or month. SQL never looks into them, so each array
-- is a bytea of big-endian 8-byte numbers.
CREATE TABLE daily_by_meter (
    bucket   timestamptz PRIMARY KEY,
    size     integer NOT NULL,
    version  uuid NOT NULL DEFAULT gen_random_uuid(),
    accounts bytea NOT NULL,
    labels   bytea,
    kwh bytea, estimated_kwh bytea, metered_kwh bytea, solar_kwh bytea, amount bytea, metered_amount bytea,
    kg_co2e bytea, unfactored bytea, cost bytea, unpriced bytea, good bytea, scrap bytea, seconds bytea,
    known_seconds bytea, silent_seconds bytea, bought bytea, upstream_kg_co2e bytea, rework bytea
) WITH (toast_tuple_target = 8160);
ALTER TABLE daily_by_meter
    ALTER accounts SET STORAGE EXTERNAL, ALTER labels SET STORAGE EXTERNAL, ALTER kwh SET STORAGE EXTERNAL,
    ALTER estimated_kwh SET STORAGE EXTERNAL, ALTER metered_kwh SET STORAGE EXTERNAL,
    ALTER solar_kwh SET STORAGE EXTERNAL, ALTER amount SET STORAGE EXTERNAL, ALTER metered_amount SET STORAGE EXTERNAL,
    ALTER kg_co2e SET STORAGE EXTERNAL, ALTER unfactored SET STORAGE EXTERNAL, ALTER cost SET STORAGE EXTERNAL,
    ALTER unpriced SET STORAGE EXTERNAL, ALTER good SET STORAGE EXTERNAL, ALTER scrap SET STORAGE EXTERNAL,
    ALTER seconds SET STORAGE EXTERNAL, ALTER known_seconds SET STORAGE EXTERNAL,
    ALTER silent_seconds SET STORAGE EXTERNAL, ALTER bought SET STORAGE EXTERNAL,
    ALTER upstream_kg_co2e SET STORAGE EXTERNAL, ALTER rework SET STORAGE EXTERNAL;
CREATE TABLE daily_by_status (LIKE daily_by_meter INCLUDING ALL) WITH (toast_tuple_target = 8160);
CREATE TABLE daily_by_product (LIKE daily_by_meter INCLUDING ALL) WITH (toast_tuple_target = 8160);
CREATE TABLE monthly_by_meter (LIKE daily_by_meter INCLUDING ALL) WITH (toast_tuple_target = 8160);
CREATE TABLE monthly_by_status (LIKE daily_by_meter INCLUDING ALL) WITH (toast_tuple_target = 8160);
CREATE TABLE monthly_by_product (LIKE daily_by_meter INCLUDING ALL) WITH (toast_tuple_target = 8160);

-- The ledger row by row, for SQL.
CREATE VIEW ledger_rows AS
SELECT
    bucket, r.account, coalesce(r.label, 0) AS label, kind, meter, machine, process, zone, carrier, role, top, function,
    status, mode, labels."order", labels.product, shift, via, counts_ahead,
    coalesce(r.kwh, 0) AS kwh, coalesce(r.estimated_kwh, 0) AS estimated_kwh, coalesce(r.metered_kwh, 0) AS metered_kwh,
    coalesce(r.solar_kwh, 0) AS solar_kwh, coalesce(r.amount, 0) AS amount,
    coalesce(r.metered_amount, 0) AS metered_amount, coalesce(r.kg_co2e, 0) AS kg_co2e,
    coalesce(r.unfactored, 0) AS unfactored, coalesce(r.cost, 0) AS cost, coalesce(r.unpriced, 0) AS unpriced,
    coalesce(r.good, 0) AS good, coalesce(r.scrap, 0) AS scrap, coalesce(r.seconds, 0) AS seconds,
    coalesce(r.known_seconds, 0) AS known_seconds, coalesce(r.silent_seconds, 0) AS silent_seconds,
    coalesce(r.bought, 0) AS bought, coalesce(r.upstream_kg_co2e, 0) AS upstream_kg_co2e,
    coalesce(r.rework, 0) AS rework
FROM ledger
CROSS JOIN LATERAL (
    SELECT
        unnest(ledger.accounts) AS account, unnest(ledger.labels) AS label, unnest(kwh) AS kwh,
        unnest(estimated_kwh) AS estimated_kwh, unnest(metered_kwh) AS metered_kwh, unnest(solar_kwh) AS solar_kwh,
        unnest(amount) AS amount, unnest(metered_amount) AS metered_amount, unnest(kg_co2e) AS kg_co2e,
        unnest(unfactored) AS unfactored, unnest(cost) AS cost, unnest(unpriced) AS unpriced, unnest(good) AS good,
        unnest(scrap) AS scrap, unnest(seconds) AS seconds, unnest(known_seconds) AS known_seconds,
        unnest(silent_seconds) AS silent_seconds, unnest(bought) AS bought,
        unnest(upstream_kg_co2e) AS upstream_kg_co2e, unnest(rework) AS rework
) AS r
-- The planner takes a block for ten rows. With plain joins, it may then scan a whole table for each of a thousand.
CROSS JOIN LATERAL (SELECT * FROM accounts WHERE id = r.account LIMIT 1) AS accounts
LEFT JOIN LATERAL (SELECT * FROM labels WHERE id = r.label LIMIT 1) AS labels ON true;

CREATE OR REPLACE VIEW reports.energy AS
SELECT
    bucket AS starts, meter, machine, process, zone, carrier, kind, role, function, status, mode, "order", product, shift,
    kwh, estimated_kwh, solar_kwh, amount,
    CASE WHEN unfactored <= 1e-12 THEN kg_co2e END AS kg_co2e, kg_co2e AS known_kg_co2e,
    CASE WHEN unpriced <= 1e-12 THEN cost END AS cost, cost AS known_cost,
    via, bought, upstream_kg_co2e
FROM ledger_rows
WHERE kind IN ('direct', 'indirect', 'overhead', 'stored', 'for_export')
    AND (known_seconds > 0 OR kwh <> 0 OR amount <> 0 OR bought <> 0 OR solar_kwh <> 0);

-- Each account's two parts. Their ids are not the calculator's hashes, which does no harm: readers group by the keys.
CREATE FUNCTION pg_temp.id_of(keys json) RETURNS bigint LANGUAGE sql
RETURN ('x' || left(encode(sha256(convert_to(keys::text, 'UTF8')), 'hex'), 16))::bit(64)::bigint;

CREATE TEMPORARY TABLE parts AS
SELECT id AS whole,
    pg_temp.id_of(json_build_array(
        kind, meter, machine, process, zone, carrier, role, top, function, status, mode, shift, via, counts_ahead
    )) AS account,
    CASE WHEN coalesce("order", product) IS NULL THEN 0 ELSE pg_temp.id_of(json_build_array("order", product)) END AS label
FROM accounts;
ALTER TABLE parts ADD PRIMARY KEY (whole);
ANALYZE parts;

INSERT INTO labels SELECT DISTINCT label, "order", product FROM parts JOIN accounts ON id = whole WHERE label <> 0;
INSERT INTO accounts (id, kind, meter, machine, process, zone, carrier, role, top, function, status, mode, shift, via, counts_ahead)
SELECT DISTINCT account, kind, meter, machine, process, zone, carrier, role, top, function, status, mode, shift, via, counts_ahead
FROM parts JOIN accounts ON id = whole;

-- Fills a table of blocks from rows of the older tables, with their `start` and `label`. `pack` makes a column's array.
CREATE PROCEDURE pg_temp.fill(target text, start text, label text, source text, pack text) LANGUAGE plpgsql AS $$
DECLARE
    measures text[] := ARRAY[
        'kwh', 'estimated_kwh', 'metered_kwh', 'solar_kwh', 'amount', 'metered_amount', 'kg_co2e', 'unfactored', 'cost',
        'unpriced', 'good', 'scrap', 'seconds', 'known_seconds', 'silent_seconds', 'bought', 'upstream_kg_co2e',
        'rework'
    ];
BEGIN
    EXECUTE format(
        'INSERT INTO %I (bucket, size, accounts, labels, %s) SELECT start, count(*), %s, %s, %s FROM ('
        '    SELECT %s AS start, parts.account, %s::bigint AS label, %s FROM %s JOIN parts ON whole = old.account'
        '    GROUP BY 1, 2, 3 ORDER BY 1'
        ') AS sums GROUP BY start',
        target,
        array_to_string(measures, ', '),
        format(pack, 'account', 'int8send'),
        format(pack, 'label', 'int8send'),
        (
            SELECT string_agg(format('CASE WHEN bool_or(%s <> 0) THEN %s END', m, format(pack, m, 'float8send')), ', ')
            FROM unnest(measures) AS m
        ),
        start,
        label,
        (SELECT string_agg(format('sum(%1$s) AS %1$s', m), ', ') FROM unnest(measures) AS m),
        source
    );
END $$;

DO $$
DECLARE
    bytes text := $pack$string_agg(%2$s(%1$s), ''::bytea)$pack$;
    by_day text := '(SELECT * FROM days WHERE summed) AS days, '
        'LATERAL (SELECT * FROM old_ledger WHERE bucket >= day AND bucket < ends OFFSET 0) AS old';
    by_month text := 'months, LATERAL (SELECT * FROM old_ledger WHERE bucket >= month AND bucket < ends OFFSET 0) AS old';
BEGIN
    CALL pg_temp.fill('ledger', 'bucket', 'label', 'old_ledger AS old', 'array_agg(%1$s)');
    CALL pg_temp.fill('daily_by_meter', 'bucket', '0', 'daily AS old', bytes);
    CALL pg_temp.fill('daily_by_status', 'day', '0', by_day, bytes);
    CALL pg_temp.fill('daily_by_product', 'bucket', 'label', 'daily AS old', bytes);
    CALL pg_temp.fill('monthly_by_meter', 'bucket', '0', 'monthly AS old', bytes);
    CALL pg_temp.fill('monthly_by_status', 'month', '0', by_month, bytes);
    CALL pg_temp.fill('monthly_by_product', 'bucket', 'label', 'monthly AS old', bytes);
END $$;

-- The orders' sums name the few keys that they need.
ALTER TABLE order_sums RENAME TO old_order_sums;
CREATE TABLE order_sums AS
SELECT closing, day, min(bucket) AS first, max(last) AS last, "order", kind, machine, process, product,
    sum(kwh) AS kwh, sum(estimated_kwh) AS estimated_kwh, sum(metered_kwh) AS metered_kwh, sum(solar_kwh) AS solar_kwh,
    sum(amount) AS amount, sum(metered_amount) AS metered_amount, sum(kg_co2e) AS kg_co2e,
    sum(unfactored) AS unfactored, sum(cost) AS cost, sum(unpriced) AS unpriced, sum(good) AS good, sum(scrap) AS scrap,
    sum(seconds) AS seconds, sum(known_seconds) AS known_seconds, sum(silent_seconds) AS silent_seconds,
    sum(bought) AS bought, sum(upstream_kg_co2e) AS upstream_kg_co2e, sum(rework) AS rework
FROM old_order_sums JOIN accounts ON id = account
GROUP BY closing, day, "order", kind, machine, process, product;

DROP TABLE old_ledger, daily, monthly, old_order_sums, parts;
DROP PROCEDURE pg_temp.fill;
DROP FUNCTION pg_temp.id_of;
CREATE INDEX ON order_sums ("order");
CREATE INDEX ON order_sums (closing, day);

ALTER TABLE metering ADD COLUMN has_labels boolean NOT NULL DEFAULT false;  -- or else the accounts have them
ALTER TABLE metering ALTER rows SET STORAGE EXTERNAL;
