-- name: clear_day
DELETE FROM meter_faults WHERE day >= $1 AND day < $2;

-- name: add
INSERT INTO meter_faults (day, meter, rule, starts, ends, message)
SELECT $1, * FROM unnest($2::text[], $3::text[], $4::timestamptz[], $5::timestamptz[], $6::text[]);

-- name: stored
-- For each meter and rule, the first fault in the window, and on how many days there was one.
SELECT meter, rule, f.starts, f.ends, message, first.days
FROM (
    SELECT meter, rule, min(day) AS day, min(starts) AS starts, count(DISTINCT day) AS days
    FROM meter_faults JOIN days USING (day)
    WHERE summed AND day > $1::timestamptz - interval '2 days' AND day < $2 AND starts < $2 AND meter_faults.ends > $1
    GROUP BY meter, rule
) AS first
JOIN meter_faults f USING (day, meter, rule, starts);

-- name: open_days
SELECT day, ends FROM days WHERE NOT summed AND day < $2 AND ends > $1 ORDER BY day DESC LIMIT $3;
