-- Logistics records, order quantities, and the figures that the calculator stores for dashboards.

CREATE TABLE shipments (
    leg          text NOT NULL,
    id           text NOT NULL,
    quantity     double precision NOT NULL,
    unit         text NOT NULL,
    km           double precision,
    great_circle boolean NOT NULL,
    trip         text,
    customer     text,
    ts           timestamptz NOT NULL,
    PRIMARY KEY (leg, id)
);
CREATE INDEX ON shipments (ts);
CREATE INDEX ON shipments (leg, trip);

CREATE TABLE fuel_records (
    leg       text NOT NULL,
    id        text NOT NULL,
    fuel      text NOT NULL,
    amount    double precision NOT NULL,
    unit      text NOT NULL,
    estimated boolean NOT NULL,
    trip      text,
    ts        timestamptz NOT NULL,
    PRIMARY KEY (leg, id)
);
CREATE INDEX ON fuel_records (ts);
CREATE INDEX ON fuel_records (leg, trip);

CREATE TABLE order_quantities (
    id       text PRIMARY KEY,
    quantity double precision NOT NULL
);

-- How often the logistics records of each UTC day have changed, or those of a trip that they share.
CREATE TABLE logistics_changes (
    day     timestamptz PRIMARY KEY,
    changes bigint NOT NULL
);

-- A digest of what each stored month or map was calculated from.
CREATE TABLE lean_digests (
    subject text PRIMARY KEY,
    digest  text NOT NULL
);

CREATE TABLE logistics_days (
    day              timestamptz NOT NULL,
    leg              text NOT NULL,
    type             text NOT NULL,
    outsourced       boolean NOT NULL,
    unit             text NOT NULL,
    goods            double precision NOT NULL,
    kpi_goods        double precision NOT NULL,  -- without transport whose fuel is unknown
    kg_co2e          double precision,           -- null: unknown
    coverage         double precision,
    PRIMARY KEY (day, leg)
);

CREATE TABLE logistics_customer_days (
    day      timestamptz NOT NULL,
    leg      text NOT NULL,
    customer text,
    goods    double precision NOT NULL,
    kg_co2e  double precision  -- null: that of a shipment is unknown
);
CREATE INDEX ON logistics_customer_days (day);

-- Each product's map of the last seven whole days, per day.
CREATE TABLE value_stream_lines (
    product     text NOT NULL,
    starts      timestamptz NOT NULL,
    ends        timestamptz NOT NULL,
    state       text NOT NULL,  -- current or future
    position    integer NOT NULL,
    step        text NOT NULL,
    green_waste text NOT NULL,
    lean_waste  text NOT NULL,
    item        text,
    kg_co2e     double precision NOT NULL,
    cost        double precision
);
