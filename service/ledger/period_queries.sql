-- name: month_is_ready
SELECT NOT EXISTS (SELECT FROM dirty WHERE day >= $1 AND day < $2);

-- name: forget_month
DELETE FROM months WHERE month = $1;

-- name: note_month
INSERT INTO months SELECT $1, $2, sum(revision) FROM days WHERE day >= $1 AND day < $2 HAVING bool_and(summed)
RETURNING true;

-- name: summed_months
SELECT month, ends FROM months
WHERE month >= $1 AND ends <= $2 AND revisions = (SELECT sum(revision) FROM days WHERE day >= month AND day < months.ends)
ORDER BY month;

-- name: summed_days
SELECT day, ends FROM days WHERE summed AND day >= $1 AND ends <= $2 ORDER BY day;

-- name: days
SELECT day FROM days;
