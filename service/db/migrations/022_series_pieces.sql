-- A series is stored in pieces, so that an upload adds only the pieces that it changes.
CREATE TABLE series_pieces (
    digest uuid PRIMARY KEY,  -- the start of a hash of its content
    starts bigint[] NOT NULL,  -- µs since 1970
    ends   bigint[] NOT NULL,
    rates  double precision[] NOT NULL
);
INSERT INTO series_pieces SELECT left(digest, 32)::uuid, starts, ends, rates FROM series;

ALTER TABLE series ADD COLUMN pieces uuid[];  -- in time order
UPDATE series SET pieces = ARRAY[left(digest, 32)::uuid];
ALTER TABLE series ALTER pieces SET NOT NULL, DROP starts, DROP ends, DROP rates;

-- An upload makes a new version of the plant with the same document. The days that it changes get new revisions, and
-- the others' views stay as they are.
ALTER TABLE plants ADD COLUMN document_hash bigint GENERATED ALWAYS AS (hashtextextended(document::text, 0)) STORED;

CREATE OR REPLACE VIEW view_backlog AS
SELECT day, ends, days.revision, refreshed
FROM days LEFT JOIN view_days USING (day)
WHERE days.revision IS DISTINCT FROM view_days.revision OR plant <= (
    SELECT max(version) FROM plants WHERE document_hash <> (SELECT document_hash FROM plants ORDER BY version DESC LIMIT 1)
);
