-- A quarter-hour that could not be calculated stays queued, with its error, until it is tried again.
ALTER TABLE dirty ADD COLUMN error text, ADD COLUMN failures integer NOT NULL DEFAULT 0, ADD COLUMN retry_at timestamptz;

-- When a calculator last finished a piece of work.
ALTER TABLE installation ADD COLUMN last_progress timestamptz NOT NULL DEFAULT now();
