-- name: start
WITH expired AS (DELETE FROM person_sessions WHERE expires < $3),
    seen AS (UPDATE people SET last_sign_in = $3 WHERE id = $2)
INSERT INTO person_sessions (hash, person, created, expires, address, browser) VALUES ($1, $2, $3, $4, $5, $6);

-- name: find
SELECT id, person, created, expires, address, browser FROM person_sessions WHERE hash = $1 AND expires > $2;

-- name: of_person
SELECT id, person, created, expires, address, browser FROM person_sessions
WHERE person = $1 AND expires > $2 ORDER BY id DESC;

-- name: end
DELETE FROM person_sessions WHERE person = $1 AND id = $2 RETURNING true;

-- name: end_all
DELETE FROM person_sessions WHERE person = $1 AND id IS DISTINCT FROM $2;

-- name: forget_old_failures
DELETE FROM failed_sign_ins WHERE ts <= $1;

-- name: failures
SELECT ts, login_hash = $1, address = $2 FROM failed_sign_ins WHERE login_hash = $1 OR address = $2 ORDER BY ts DESC;

-- name: add_failure
INSERT INTO failed_sign_ins VALUES ($1, $2, $3);

-- name: forget_failures
DELETE FROM failed_sign_ins WHERE login_hash = $1 AND ($2::text IS NULL OR address = $2);
