-- name: settings
SELECT settings FROM single_sign_on;

-- name: save
INSERT INTO single_sign_on (settings) VALUES ($1) ON CONFLICT (only_row) DO UPDATE SET settings = $1;

-- name: remove
DELETE FROM single_sign_on RETURNING settings ->> 'issuer';
