-- name: values
SELECT import, next_correction, replaces, undone_after, is_found, first, last, ts, numbers, spans, texts
FROM import_values JOIN imports ON imports.id = import
WHERE name = $1 AND field = $2 AND last >= $3 AND first <= $4
ORDER BY import, is_found DESC, first;

-- name: sent
SELECT next_correction, import, array_agg(ts ORDER BY ts), array_agg(number ORDER BY ts), array_agg(span ORDER BY ts),
       array_agg(text ORDER BY ts)
FROM values_after_imports WHERE name = $1 AND field = $2 AND ts BETWEEN $3 AND $4
GROUP BY 1, 2;

-- name: withdrawals
SELECT id, first, last
FROM corrections, LATERAL (
    SELECT min(ts) AS first, max(ts) AS last FROM old_values WHERE correction = id AND name = $1 AND field = $2
) AS withdrawn
WHERE file IS NULL AND restored IS NULL AND last >= $3 AND first <= $4
    AND NOT EXISTS (SELECT FROM imports WHERE undo_correction = corrections.id);

-- name: undone_since
SELECT imports.id FROM imports, corrections
WHERE corrections.id = $1 AND next_correction <= $1 AND undone >= corrections.made;
