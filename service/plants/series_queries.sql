-- name: load
SELECT series.digest, unit, starts, ends, rates
FROM series
CROSS JOIN unnest(pieces) WITH ORDINALITY AS piece (digest, position)
JOIN series_pieces ON series_pieces.digest = piece.digest
WHERE series.digest = ANY ($1) ORDER BY series.digest, position;

-- name: add
INSERT INTO series (digest, unit, pieces) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING true;

-- name: known_pieces
SELECT digest FROM series_pieces WHERE digest = ANY ($1);

-- name: add_piece
INSERT INTO series_pieces (digest, starts, ends, rates) VALUES ($1, $2, $3, $4);
