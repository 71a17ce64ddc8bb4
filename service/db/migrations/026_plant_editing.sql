-- The plant is edited over HTTP, so each version keeps the files that it names.

ALTER TABLE plants
    ADD COLUMN files json NOT NULL DEFAULT '{}',  -- from a name to a digest
    ADD COLUMN note text,
    ADD COLUMN is_on_disk boolean NOT NULL DEFAULT true;  -- it came from a plant file, or was written back to one

CREATE TABLE side_files (
    digest  text PRIMARY KEY,
    content bytea NOT NULL
);

-- Uploaded, and not yet named by a version.
CREATE TABLE side_file_uploads (
    name   text PRIMARY KEY,
    digest text NOT NULL REFERENCES side_files
);

-- The file that a role follows. It has no row while none is followed.
CREATE TABLE followed_file (
    single    boolean PRIMARY KEY DEFAULT true CHECK (single),
    name      text NOT NULL,
    state     text NOT NULL CHECK (state IN ('applied', 'refused', 'conflict', 'not_written')),
    problem   text,
    text      text,  -- in a conflict, what the file holds
    files     json NOT NULL,
    overwrite boolean NOT NULL DEFAULT false  -- the user has chosen to replace that text
);

-- Closed months and the time before the retention horizon keep former names. They are read under today's.
CREATE TABLE former_names (
    section text NOT NULL,  -- of the plant file
    former  text NOT NULL,
    name    text NOT NULL,
    PRIMARY KEY (section, former)
);
