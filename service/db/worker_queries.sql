-- name: report
WITH gone AS (DELETE FROM workers WHERE seen < now() - interval '1 day' AND name <> $1)
INSERT INTO workers (name, role, seen, problem, refused_topics) VALUES ($1, $2, now(), $3, $4)
ON CONFLICT (name) DO UPDATE SET seen = excluded.seen, problem = excluded.problem, refused_topics = excluded.refused_topics;

-- name: running
SELECT name, role, problem, refused_topics FROM workers WHERE seen > now() - interval '15 seconds' ORDER BY role, name;

-- name: last_report
SELECT max(seen) FROM workers WHERE seen > now() - interval '15 seconds';
