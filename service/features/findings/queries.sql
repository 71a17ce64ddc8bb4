-- name: idle_spans
SELECT machine, starts, ends FROM idle_spans
WHERE machine = ANY($1::text[]) AND ends > $2 AND starts < $3 AND ends - starts >= interval '15 minutes';
