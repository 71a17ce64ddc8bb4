-- name: all_streams
-- Every field of each machine that has any event.
SELECT ((m.place - 1) * cardinality($5::text[]) + f.place - 1)::integer, machine, field, $1::timestamptz
FROM unnest($4::text[]) WITH ORDINALITY AS m (machine, place)
CROSS JOIN LATERAL (SELECT FROM events WHERE machine = m.machine LIMIT 1) AS has_any
CROSS JOIN unnest($5::text[]) WITH ORDINALITY AS f (field, place)

-- name: some_streams
SELECT * FROM unnest($4::integer[], $5::text[], $6::text[], $7::timestamptz[])

-- name: events
-- Each stream's events from `after` to $2, and its last one before if `after` is $1. At most $3 of them, as columns.
SELECT array_send(array_agg(stream)), array_send(array_agg(ts)), array_send(array_agg(coalesce(number, 'NaN'))),
       array_agg(text)
FROM (
    SELECT s.stream, found.* FROM ({streams}) AS s (stream, machine, field, after)
    CROSS JOIN LATERAL (
        (
            SELECT ts, text, number FROM events WHERE s.after = $1 AND machine = s.machine AND field = s.field AND ts <= $1
            ORDER BY ts DESC LIMIT 1
        )
        UNION ALL
        (
            SELECT ts, text, number FROM events WHERE machine = s.machine AND field = s.field AND ts > s.after AND ts <= $2
            ORDER BY ts
        )
    ) AS found
    LIMIT $3
) AS limited;
