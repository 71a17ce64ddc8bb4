-- name: lead
SELECT pg_try_advisory_lock($1, 0);

-- name: save
INSERT INTO backup_status (status, seen) VALUES ($1, now()) ON CONFLICT (single) DO UPDATE SET status = $1, seen = now();

-- name: load
SELECT status, seen > now() - interval '2 minutes', is_requested FROM backup_status;

-- name: set_requested
UPDATE backup_status SET is_requested = $1;

-- name: is_requested
SELECT is_requested FROM backup_status;
