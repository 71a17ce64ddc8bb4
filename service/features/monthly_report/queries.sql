-- name: schedule
SELECT ARRAY(SELECT id FROM channels WHERE id = ANY(channel_ids) ORDER BY id), day, last_month FROM report_schedule;

-- name: set_schedule
INSERT INTO report_schedule (channel_ids, day, last_month) VALUES ($1, $2, $3)
ON CONFLICT (is_only_row) DO UPDATE SET channel_ids = $1, day = $2, last_month = greatest(report_schedule.last_month, $3);

-- name: claim
UPDATE report_schedule SET last_month = $1 WHERE last_month < $1 AND channel_ids <> '{}' RETURNING channel_ids;
