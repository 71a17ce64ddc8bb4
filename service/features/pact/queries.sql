-- name: add_partner
INSERT INTO pact_partners VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING true;

-- name: change_partner
UPDATE pact_partners SET secret_hash = coalesce($2, secret_hash), callback = $3 WHERE name = $1;

-- name: replace_callback
UPDATE pact_partners SET callback = $3 WHERE name = $1 AND callback::jsonb = $2;

-- name: remove_partner
DELETE FROM pact_partners WHERE name = $1 RETURNING true;

-- name: partners
SELECT name, callback FROM pact_partners ORDER BY name;

-- name: remove_tokens
DELETE FROM pact_tokens WHERE partner = $1;

-- name: add_token
-- Expired tokens are kept for a day, so that their holder can be told why it is refused.
WITH forgotten AS (DELETE FROM pact_tokens WHERE expires < $5)
INSERT INTO pact_tokens SELECT $3, name, $4 FROM pact_partners WHERE name = $1 AND secret_hash = $2 RETURNING true;

-- name: token
SELECT partner, expires FROM pact_tokens WHERE hash = $1;

-- name: add_footprint
INSERT INTO pact_footprints (id, product, period, closings, declaration, document) VALUES ($1, $2, $3, $4, $5, $6);

-- name: deprecate
UPDATE pact_footprints SET deprecated = $2 WHERE id = $1;

-- name: footprints
SELECT id, number, product, period, closings, declaration, document, deprecated,
    ARRAY(SELECT partner FROM pact_shares WHERE footprint = id ORDER BY partner)
FROM pact_footprints
WHERE ($1::text IS NULL OR id = $1)
    AND ($2::text IS NULL OR id IN (SELECT footprint FROM pact_shares WHERE partner = $2))
ORDER BY number;

-- name: share
INSERT INTO pact_shares VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING true;

-- name: unshare
DELETE FROM pact_shares WHERE partner = $1 AND footprint = $2 RETURNING true;

-- name: add_event
INSERT INTO pact_events (partner, outgoing, id, kind, data, created, next_try)
SELECT name, $2, $3, $4, $5, $6::timestamptz, CASE WHEN $2 THEN $6::timestamptz END FROM pact_partners
WHERE name = $1 AND (NOT $2 OR callback IS NOT NULL)
ON CONFLICT DO NOTHING RETURNING true;

-- name: claim_event
-- Postponing the next try before this one is made keeps other processes from taking it, and survives a crash.
UPDATE pact_events SET attempts = attempts + 1, next_try = $2
FROM pact_partners WHERE name = partner AND number = (
    SELECT number FROM pact_events WHERE next_try <= $1 ORDER BY next_try, number LIMIT 1 FOR UPDATE SKIP LOCKED
)
RETURNING number, partner, id, kind, data, created, attempts, callback;

-- name: record_attempt
UPDATE pact_events SET next_try = $2, problem = $3 WHERE number = $1;

-- name: events
SELECT number, partner, outgoing, id, kind, data, created, attempts, next_try, problem FROM pact_events
WHERE $1::bigint IS NULL OR number < $1 ORDER BY number DESC LIMIT $2;
