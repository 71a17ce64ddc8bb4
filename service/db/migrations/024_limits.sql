-- Names that a machine sent past its hour's limit. In `events` their field is cleared at that time.
CREATE TABLE held_names (
    machine text NOT NULL,
    field   text NOT NULL,
    ts      timestamptz NOT NULL,
    text    text NOT NULL,
    PRIMARY KEY (machine, field, ts)
);

-- The periods in which the broker may have lost messages that it had accepted.
CREATE TABLE broker_losses (
    since timestamptz NOT NULL,
    until timestamptz NOT NULL,
    cause text NOT NULL,
    PRIMARY KEY (since, cause)
);

-- Retention moves the horizon first, and then removes the readings in steps. This follows when it has finished.
ALTER TABLE installation ADD COLUMN removed_before timestamptz NOT NULL DEFAULT '2000-01-01T00:00:00Z';
UPDATE installation SET removed_before = horizon;
