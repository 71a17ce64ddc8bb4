-- name: add
INSERT INTO audit_log (author, action, subject, reason, detail) VALUES ($1, $2, $3, $4, $5);

-- name: page
SELECT id, ts, author, action, subject, reason, detail FROM audit_log
WHERE ($1::bigint IS NULL OR id < $1) AND ($2::text IS NULL OR starts_with(action, $2))
    AND ($3::text IS NULL OR subject = $3) AND ($5::text IS NULL OR strpos(lower(author), lower($5)) > 0)
ORDER BY id DESC LIMIT $4;
