-- name: people
SELECT id, login, name, role, password_hash, sso_issuer, sso_subject, disabled, last_sign_in
FROM people LEFT JOIN person_roles ON person = id AND site = $1
WHERE ($2::integer IS NULL OR id = $2) AND ($3::text IS NULL OR login = $3)
    AND ($4::text IS NULL OR sso_issuer = $4 AND sso_subject = $5)
ORDER BY lower(name), id;

-- name: roles
SELECT site, role FROM person_roles WHERE person = $1;

-- name: has_anybody
SELECT EXISTS (SELECT FROM people);

-- name: has_administrator
SELECT EXISTS (
    SELECT FROM people JOIN person_roles ON person = id WHERE site = '' AND role = 'administrator' AND NOT disabled
);

-- name: add
INSERT INTO people (login, name) VALUES ($1, $2) RETURNING id;

-- name: change
UPDATE people SET login = $2, name = $3, disabled = $4 WHERE id = $1;

-- name: remove
DELETE FROM people WHERE id = $1;

-- name: set_role
INSERT INTO person_roles VALUES ($1, $2, $3) ON CONFLICT (person, site) DO UPDATE SET role = $3;

-- name: remove_role
DELETE FROM person_roles WHERE person = $1 AND site = $2;

-- name: set_password
UPDATE people SET password_hash = $2 WHERE id = $1;

-- name: set_subject
UPDATE people SET sso_issuer = $2, sso_subject = $3 WHERE id = $1;

-- name: add_link
INSERT INTO password_links VALUES ($1, $2, $3) ON CONFLICT (person) DO UPDATE SET hash = $2, expires = $3;

-- name: find_link
SELECT person FROM password_links WHERE hash = $1 AND expires > $2;

-- name: remove_link
DELETE FROM password_links WHERE person = $1;
