// No editor and no HTTP server: Node-RED does nothing but run the flow.
const { Pool } = require("pg");

const ROWS_AN_INSERT = 1000;
const LONGEST_WAIT_MS = 100;
// A prepared statement over arrays, which is quicker than the usual long list of VALUES.
const INSERT = {
  name: "insert",
  text: `INSERT INTO readings (meter, ts, value)
         SELECT * FROM unnest($1::integer[], $2::timestamptz[], $3::float8[]) ON CONFLICT DO NOTHING`,
};

const pool = new Pool({ connectionString: process.env.DATABASE_URL, max: 4 });
let columns = [[], [], []];
let timer = null;

function flush() {
  clearTimeout(timer);
  pool.query({ ...INSERT, values: columns }); // unhandled, a failure ends the process and so the benchmark
  columns = [[], [], []];
  timer = null;
}

// The flow's function node calls this. Here it runs outside the node's sandbox, and so at full speed.
function store(topic, payload) {
  const meter = Number(topic.slice(topic.lastIndexOf("/m") + 2));
  for (const { ts, value } of Array.isArray(payload) ? payload : [payload]) {
    columns[0].push(meter);
    columns[1].push(ts);
    columns[2].push(value);
    if (columns[0].length === ROWS_AN_INSERT) flush();
  }
  if (columns[0].length) timer ??= setTimeout(flush, LONGEST_WAIT_MS);
}

module.exports = {
  flowFile: "flows.json",
  httpAdminRoot: false,
  httpNodeRoot: false,
  uiHost: "127.0.0.1",
  credentialSecret: false,
  telemetry: { enabled: false },
  logging: { console: { level: "warn" } },
  functionGlobalContext: { store },
};
