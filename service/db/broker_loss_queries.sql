-- name: add
INSERT INTO broker_losses VALUES ($1, $2, $3)
ON CONFLICT (since, cause) DO UPDATE SET until = greatest(broker_losses.until, excluded.until);

-- name: during
-- A crash of our own broker also breaks the ingester's connection. It is listed once, with the exact period.
SELECT since, until, cause FROM broker_losses AS loss
WHERE until > $1 AND since < $2 AND NOT (cause = 'interrupted' AND EXISTS (
    SELECT FROM broker_losses AS crash
    WHERE crash.cause = 'crash' AND crash.since <= loss.until AND crash.until >= loss.since
))
ORDER BY until DESC;
