// The TPC-H jobs. `target` is the most that our time may be, as a share of the peer's.
// `request` describes the work to both engines. With `writes`, each run gets a new table, or a copy of `from`.
// Where the peer has several `ways`, the fastest counts.

const BY_MONTH = ["l_shipmonth"];

const scan = (name, target, table, where) => ({
  name,
  target,
  request: async (inputs) => ({ job: "scan", table: await inputs.table(table), where }),
});

const load = (name, target, file, compression = "snappy") => ({
  name,
  target,
  writes: true,
  ways: file.endsWith(".parquet") ? ["streamed", "collected"] : ["collected"],
  request: async (inputs) => ({ job: "load", input: await inputs.file(file), partitionBy: BY_MONTH, compression }),
});

const change = (name, target, table, request, ways) => ({
  name,
  target,
  writes: true,
  ways,
  request: async (inputs) => ({ from: await inputs.table(table), ...(await request(inputs)) }),
});

const query = (name, names, sql) => ({
  name,
  target: 1.25,
  isQuery: true,
  async request(inputs) {
    const tables = {};
    for (const table of names) tables[table] = await inputs.table(table);
    return { job: "query", tables, sql };
  },
});

export const WORKLOADS = [
  scan("Stream every row as Arrow", 1.25, "lineitem"),
  scan("Stream every row, from zstd", 1.25, "lineitem-zstd"),
  scan(
    "Filter all columns down to 0.1%",
    1,
    "lineitem",
    "l_shipmode = 'AIR' AND l_quantity > 42 AND l_comment LIKE '%special%'",
  ),
  load("Load Parquet, partitioned", 1, "lineitem.parquet"),
  load("Load Parquet, writing zstd", 1, "lineitem.parquet", "zstd"),
  load("Load CSV", 1.25, "lineitem.csv"),
  load("Load JSON Lines", 1.25, "lineitem.jsonl"),
  change(
    "Upsert 20% by two keys",
    1,
    "lineitem",
    async (inputs) => ({
      job: "upsert",
      input: await inputs.file("changes.parquet"),
      on: "target.l_orderkey = source.l_orderkey AND target.l_linenumber = source.l_linenumber",
    }),
    ["streamed", "collected"],
  ),
  change("Update one column in a seventh of the rows", 0.8, "lineitem", () => ({
    job: "update",
    where: "l_shipmode = 'AIR'",
    set: { l_discount: "l_discount + 0.01" },
  })),
  change("Compact 30 files", 0.8, "lineitem-pieces", () => ({ job: "optimize" })),
  change("Z-order them by two columns", 1.25, "lineitem-pieces", () => ({
    job: "optimize",
    zOrderBy: ["l_partkey", "l_shipdate"],
  })),
  query(
    "SQL: summary",
    ["lineitem"],
    `SELECT l_returnflag, l_linestatus, sum(l_quantity) AS quantity, sum(l_extendedprice * (1 - l_discount)) AS revenue,
       round(avg(l_discount), 4) AS discount, count(*) AS items
     FROM lineitem WHERE l_shipdate <= DATE '1998-09-02' GROUP BY 1, 2 ORDER BY 1, 2`,
  ),
  query(
    "SQL: three-table join",
    ["customer", "orders", "lineitem"],
    `SELECT l_orderkey, sum(l_extendedprice * (1 - l_discount)) AS revenue, o_shippriority
     FROM customer JOIN orders ON c_custkey = o_custkey JOIN lineitem ON l_orderkey = o_orderkey
     WHERE c_mktsegment = 'BUILDING' AND o_orderdate < DATE '1995-03-15' AND l_shipdate > DATE '1995-03-15'
     GROUP BY l_orderkey, o_shippriority ORDER BY revenue DESC, l_orderkey LIMIT 10`,
  ),
  query(
    "SQL: top 20 by price",
    ["lineitem"],
    "SELECT * FROM lineitem ORDER BY l_extendedprice DESC, l_orderkey, l_linenumber LIMIT 20",
  ),
].map((workload) => ({ ...workload, name: `TPC-H: ${workload.name}` }));
