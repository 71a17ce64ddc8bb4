-- Names in braces are filled in with the ledger's columns.

-- name: copy
-- A closed row's account includes its label. Both ids are hashes, so their exclusive or is an id for the two together.
WITH closed AS (
    INSERT INTO closed_ledger (closing, bucket, account, {measures})
    SELECT $1, bucket, account # label, {measures} FROM ledger_rows WHERE bucket >= $2 AND bucket < $3
)
INSERT INTO accounts (id, {keys})
SELECT DISTINCT ON (1) account # label, {keys} FROM ledger_rows WHERE bucket >= $2 AND bucket < $3 AND label <> 0
ON CONFLICT DO NOTHING;

-- name: matching_accounts
SELECT array_agg(id) FROM (SELECT id FROM accounts WHERE {tests} LIMIT $1) AS first;

-- name: sums
-- $1 are the closings, $2 the periods' edges, and $4 the only accounts to read, if they are few.
SELECT ($2::timestamptz[])[period], {account}, {sums}
FROM (
    SELECT width_bucket(bucket, $2) AS period, account, {sums} FROM closed_ledger
    WHERE closing = ANY ($1) AND bucket >= $2[1] AND bucket < $2[cardinality($2)]
        AND ($4::bigint[] IS NULL OR account = ANY ($4))
    GROUP BY 1, 2
) AS found
JOIN accounts ON accounts.id = found.account
WHERE {tests}
GROUP BY period, {keys}
LIMIT $3;
