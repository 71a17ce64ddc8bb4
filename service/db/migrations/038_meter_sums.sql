-- Each meter's quarter-hours of a summed day, so that a bill or a load profile reads no other meter's rows.
-- A day that was summed before this table came has no rows here, and is read from the ledger.
CREATE TABLE meter_sums (
    day   timestamptz NOT NULL,
    meter text NOT NULL,
    sums  bytea NOT NULL,  -- float8, little-endian: for each stored measure, a number for each quarter-hour
    PRIMARY KEY (day, meter)
) WITH (toast_tuple_target = 8160);
