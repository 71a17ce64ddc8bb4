-- name: clock
SELECT clock_timestamp();

-- name: record_free
WITH forgotten AS (DELETE FROM disk_history WHERE day < $3 - $5::integer)
INSERT INTO disk_history AS old VALUES ($1, $2, $3, $4)
ON CONFLICT (folder, total_bytes, day) DO UPDATE SET free_bytes = greatest(old.free_bytes, excluded.free_bytes);

-- name: free_by_day
SELECT day, free_bytes FROM disk_history WHERE folder = $1 AND total_bytes = $2 ORDER BY day;
