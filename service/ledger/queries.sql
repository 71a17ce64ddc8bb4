-- name: revision
SELECT revision FROM days WHERE day = $1;

-- name: is_summed
SELECT EXISTS (SELECT FROM days WHERE day = $1 AND summed);

-- name: revise
INSERT INTO days (day, ends, revision, summed) VALUES ($1, $2, nextval('revisions'), $3)
ON CONFLICT (day) DO UPDATE SET revision = excluded.revision, summed = excluded.summed
RETURNING revision;
