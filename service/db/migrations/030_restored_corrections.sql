-- When a withdrawal's values were put back. The audit trail says by whom and why.

ALTER TABLE corrections ADD restored timestamptz;
