-- What the process that makes the nightly backups knows, for all other processes. The backup folder is the truth.
CREATE TABLE backup_status (
    single       boolean PRIMARY KEY DEFAULT true CHECK (single),
    status       jsonb NOT NULL,
    seen         timestamptz NOT NULL,
    is_requested boolean NOT NULL DEFAULT false  -- somebody has asked for a backup now
);

-- The most that was free on each day. A disk with another size is another disk.
CREATE TABLE disk_history (
    folder      text NOT NULL,
    total_bytes bigint NOT NULL,
    day         integer NOT NULL,  -- since 1970, in UTC
    free_bytes  bigint NOT NULL,
    PRIMARY KEY (folder, total_bytes, day)
);
