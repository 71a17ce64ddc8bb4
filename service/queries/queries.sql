-- name: set_statement_timeout
SELECT set_config('statement_timeout', $1, true);

-- name: recorded_names
SELECT name FROM unnest($1::text[]) AS name WHERE EXISTS (SELECT FROM {table} WHERE {key} = name);

-- name: delayed_values
SELECT kind, name, min(since), max(until), sum(estimated), sum(set_aside)
FROM backlogs WHERE until > $1 AND since < $2 AND estimated + set_aside > 0
GROUP BY kind, name ORDER BY kind DESC, name;
