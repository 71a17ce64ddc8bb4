-- name: rules
SELECT id, document, due, checked, note, failed FROM alert_rules ORDER BY id;

-- name: lock_rule
SELECT id, document, due, checked, note, failed FROM alert_rules WHERE id = $1::numeric FOR UPDATE;

-- name: add_rule
INSERT INTO alert_rules (document) VALUES ($1) RETURNING id;

-- name: change_rule
UPDATE alert_rules SET document = $2, due = NULL, note = NULL, failed = false WHERE id = $1;

-- name: remove_rule
DELETE FROM alert_rules WHERE id = $1;

-- name: claim
UPDATE alert_rules SET due = $3 WHERE id = $1 AND (due IS NULL OR due <= $2) RETURNING document;

-- name: note_check
UPDATE alert_rules SET checked = $2, due = $3, note = $4, failed = $5 WHERE id = $1;

-- name: current
-- Those that are not over, or of whose end the channels have yet to hear.
SELECT {columns} FROM alerts WHERE rule_id = $1 AND (cleared IS NULL OR owes_all_clear) ORDER BY id;

-- name: add
INSERT INTO alerts (rule_id, rule, kind, key, title, detail, latest, subjects, since, owes_all_clear)
VALUES ($1, $2, $3, $4, $5, $6, $6, $7, $8, $9);

-- name: update
-- Title and detail stay as they were raised.
UPDATE alerts SET key = $2, latest = $4, subjects = $5,
    title = CASE WHEN raised IS NULL THEN $3 ELSE title END, detail = CASE WHEN raised IS NULL THEN $4 ELSE detail END
WHERE id = $1;

-- name: raise_due
UPDATE alerts SET raised = $4 WHERE rule_id = $1 AND key = ANY ($2) AND raised IS NULL AND since <= $3;

-- name: end
WITH never_raised AS (DELETE FROM alerts WHERE id = ANY ($1) AND raised IS NULL)
UPDATE alerts SET cleared = coalesce(cleared, $2), withdrawn = $3 AND cleared IS NULL,
    owes_all_clear = (owes_all_clear OR notified IS NULL) AND NOT $3
WHERE id = ANY ($1) AND raised IS NOT NULL;

-- name: note_notified
UPDATE alerts SET notified = $2, owes_all_clear = owes_all_clear AND cleared IS NULL WHERE id = ANY ($1);

-- name: acknowledge
UPDATE alerts SET acknowledged = $2, acknowledged_by = $3, comment = $4
WHERE id = $1::numeric AND raised IS NOT NULL AND acknowledged IS NULL;

-- name: raised
SELECT {columns} FROM alerts
WHERE raised IS NOT NULL AND ($1::numeric IS NULL OR id = $1) AND ($2::boolean IS NULL OR (cleared IS NULL) = $2)
ORDER BY cleared IS NOT NULL, raised DESC, id DESC LIMIT $3 OFFSET $4;

-- name: last_readings
SELECT s.name, last.ts, watched_meters.meter_id IS NOT NULL
FROM unnest($1::text[], $2::integer[], $3::text[]) AS s (name, meter, invalid)
CROSS JOIN LATERAL (
    SELECT ts FROM readings WHERE meter = s.meter AND ts <= $4 AND value <> ALL (s.invalid::float8[])
    ORDER BY ts DESC LIMIT 1
) AS last
LEFT JOIN watched_meters ON meter_id = s.meter;

-- name: watch
INSERT INTO watched_meters SELECT unnest($1::integer[]) ORDER BY 1 ON CONFLICT DO NOTHING;

-- name: machines_now
SELECT (SELECT rows -> 0 ->> 'time' FROM view_snapshots WHERE report = 'site_now'), machine, status, mode, power_kw
FROM reports.machines_now;
