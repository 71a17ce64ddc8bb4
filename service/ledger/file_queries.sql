-- name: files_only
-- Those of the meters $1 that have had nothing but files since their first file, with the time that the files reach.
WITH covered AS (
    SELECT name, range_agg(int8range(first, last, '[]')) AS times
    FROM import_values JOIN imports ON imports.id = import
    WHERE name = ANY ($1::text[]) AND field = 'value' AND NOT is_found AND undone IS NULL
    GROUP BY name
)
SELECT name, upper(times) - 1
FROM covered JOIN meters USING (name)
WHERE NOT EXISTS (
    SELECT FROM unnest(times) AS part, LATERAL (
        SELECT ts FROM readings
        WHERE meter = meters.id AND ts >= timestamptz 'epoch' + upper(part) * interval '1 microsecond'
        ORDER BY ts LIMIT 1
    ) AS next
    WHERE NOT times @> (extract(epoch FROM next.ts) * 1000000)::bigint
);

-- name: note_sent
WITH latest AS (
    SELECT (SELECT max(id) FROM imports) AS import, (SELECT coalesce(max(id), 0) + 1 FROM corrections) AS next_correction
)
INSERT INTO values_after_imports (name, field, ts, number, span, text, import, next_correction)
SELECT DISTINCT ON (name, field, ts) name, field, ts, number, span, text, import, next_correction
FROM latest, unnest($1::text[], $2::text[], $3::bigint[], $4::float8[], $5::bigint[], $6::text[])
    WITH ORDINALITY AS sent (name, field, ts, number, span, text, place)
WHERE latest.import IS NOT NULL AND EXISTS (
    SELECT FROM import_values AS file
    WHERE (file.name, file.field) = (sent.name, sent.field) AND sent.ts BETWEEN first AND last AND NOT is_found
) AND NOT EXISTS (
    SELECT FROM values_after_imports AS known
    WHERE (known.name, known.field, known.ts, known.import, known.next_correction)
        = (sent.name, sent.field, sent.ts, latest.import, latest.next_correction)
)
ORDER BY name, field, ts, place;
