-- name: versions
SELECT version, applied, author, note FROM plants WHERE version < $1 ORDER BY version DESC LIMIT $2;

-- name: version
SELECT version, applied, author, note, text, files, is_on_disk FROM plants WHERE version = $1;

-- name: head
SELECT version, is_on_disk FROM plants ORDER BY version DESC LIMIT 1;

-- name: last_on_disk
SELECT max(version) FROM plants WHERE is_on_disk;

-- name: mark_on_disk
UPDATE plants SET is_on_disk = true WHERE version = $1;

-- name: contents
SELECT digest, content FROM side_files WHERE digest = ANY ($1);

-- name: sizes
SELECT digest, length(content) FROM side_files WHERE digest = ANY ($1);

-- name: uploads
SELECT name, digest FROM side_file_uploads ORDER BY name;

-- name: add_upload
INSERT INTO side_file_uploads (name, digest) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET digest = $2;

-- name: remove_uploads
DELETE FROM side_file_uploads WHERE name = ANY ($1);

-- name: remove_unused_contents
DELETE FROM side_files WHERE digest NOT IN (
    SELECT digest FROM side_file_uploads
    UNION SELECT value FROM plants, json_each_text(files)
    UNION SELECT value FROM followed_file, json_each_text(files)
);

-- name: followed
SELECT name, state, problem, text, files, overwrite FROM followed_file;

-- name: set_followed
INSERT INTO followed_file (name, state, problem, text, files, overwrite) VALUES ($1, $2, $3, $4, $5, $6)
ON CONFLICT (single) DO UPDATE SET name = $1, state = $2, problem = $3, text = $4, files = $5, overwrite = $6;

-- name: follow_none
DELETE FROM followed_file;
