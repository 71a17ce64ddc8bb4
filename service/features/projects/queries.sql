-- name: all
SELECT id, definition FROM projects ORDER BY definition ->> 'date' DESC, id;

-- name: one
SELECT definition FROM projects WHERE id = $1 FOR UPDATE;

-- name: add
INSERT INTO projects (definition) VALUES ($1) RETURNING id;

-- name: change
UPDATE projects SET definition = $2 WHERE id = $1 RETURNING id;

-- name: remove
DELETE FROM projects WHERE id = $1;
