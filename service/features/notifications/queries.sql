-- name: channels
SELECT id, name, kind, settings, secret FROM channels ORDER BY name;

-- name: add_channel
INSERT INTO channels (name, kind, settings, secret) VALUES ($1, $2, $3, $4) RETURNING id;

-- name: change_channel
UPDATE channels SET name = $2, kind = $3, settings = $4, secret = $5 WHERE id = $1;

-- name: remove_channel
DELETE FROM channels WHERE id = $1;

-- name: retry_now
-- What waited for an address that is no longer on the channel is given up.
UPDATE notifications SET due = CASE WHEN recipient = ANY ($2) THEN $3::timestamptz END,
    error = CASE WHEN recipient = ANY ($2) THEN error ELSE 'the address was taken off the channel' END
WHERE channel_id = $1 AND due IS NOT NULL;

-- name: enqueue
INSERT INTO notifications (key, channel_id, recipient, subject, body, tone, attachment_name, attachment, created, due)
SELECT $1, channels.id, recipient, $3, $4, $5, $6, $7, $8, $8
FROM channels, jsonb_array_elements_text(coalesce(settings -> 'recipients', '[""]')) AS recipient
WHERE channels.id = ANY ($2) AND NOT EXISTS (SELECT FROM notifications WHERE key = $1 AND channel_id = channels.id)
ON CONFLICT DO NOTHING
RETURNING id;

-- name: next
SELECT id, channel_id, recipient, created, attempts, subject, body, tone, attachment_name, attachment
FROM notifications AS this
WHERE due <= $1 AND NOT EXISTS (
    SELECT FROM notifications
    WHERE (channel_id, recipient) = (this.channel_id, this.recipient) AND id < this.id AND due IS NOT NULL AND blocks
)
ORDER BY attempts > 0, id LIMIT 1;

-- name: sent
UPDATE notifications SET sent = $2, due = NULL, attempts = attempts + 1, error = NULL, attachment = NULL WHERE id = $1;

-- name: failed
UPDATE notifications SET due = $2, attempts = attempts + 1, error = $3, blocks = $4,
    attachment = CASE WHEN $2::timestamptz IS NOT NULL THEN attachment END
WHERE id = $1;

-- name: forget
DELETE FROM notifications WHERE due IS NULL AND created < $1;

-- name: log
SELECT notifications.id, channels.name, recipient, subject, created, sent, due, attempts, error
FROM notifications JOIN channels ON channels.id = channel_id
WHERE $2::text IS NULL OR key = $2
ORDER BY notifications.id DESC LIMIT $1;

-- name: failing
SELECT DISTINCT ON (channel_id) channel_id, channels.name, created, error
FROM notifications JOIN channels ON channels.id = channel_id
WHERE due IS NOT NULL AND error IS NOT NULL
ORDER BY channel_id, notifications.id;
