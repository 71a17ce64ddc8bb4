-- name: replace_day
WITH removed AS (DELETE FROM meter_sums WHERE day = $1 AND meter <> ALL ($2))
INSERT INTO meter_sums AS kept (day, meter, sums) SELECT $1, * FROM unnest($2::text[], $3::bytea[])
ON CONFLICT (day, meter) DO UPDATE SET sums = excluded.sums WHERE kept.sums <> excluded.sums;

-- name: read
-- The days that touch the span and have these sums, each with those of the meters that have any.
SELECT day, ends, own.meters, own.sums FROM days, LATERAL (
    SELECT array_agg(meter) AS meters, array_agg(sums) AS sums FROM meter_sums WHERE day = days.day AND meter = ANY ($3)
) AS own
WHERE summed AND ends > $1 AND day < $2 AND EXISTS (SELECT FROM meter_sums WHERE day = days.day OFFSET 0);
