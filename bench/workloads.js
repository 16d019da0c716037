// What is raced. `target` is the most that our time may be, as a share of delta-rs's.
// `request` describes the work to both engines. With `writes`, each run gets a new table, or a copy of `from`.
// `isShort` asks for three times the runs, since a hiccup of the machine is a large part of one.

const WEEK = ["day", "2001-03-01", "2001-03-07"];
const WEEK_SQL = "day >= '2001-03-01' AND day <= '2001-03-07'";
const VECTORS = { "delta.enableDeletionVectors": "true" };
const SCANS = ["scan", "dataset"];
const LISTS = ["file_uris", "get_add_actions"];

export const runsOf = (workload, runs) => workload.runs ?? runs * (workload.isShort ? 3 : 1);

const write = (name, source, partitionBy) => ({
  name,
  target: 1.25,
  writes: true,
  request: async (inputs) => ({ job: "write", input: await inputs.arrow(source), partitionBy }),
});

const scanFlights = (name, filter) => ({
  name,
  isShort: true,
  target: 1,
  ways: SCANS,
  request: async (inputs) => ({ job: "scan", table: await inputs.table("flights", ["day"]), sum: "delay", ...filter }),
});

const changeFlights = (name, properties, change, ways) => ({
  name,
  target: 1.25,
  writes: true,
  ways,
  request: async (inputs) => ({ from: await inputs.table("keyed", ["day"], properties), ...(await change(inputs)) }),
});

const merge = async (inputs) => ({
  job: "merge",
  input: await inputs.arrow("changed"),
  on: "target.day = source.day AND target.id = source.id",
});
const deletion = () => ({ job: "delete", where: "id % 100 = 0" });

export const WORKLOADS = [
  write("Write 3M flights by day", "flights", ["day"]),
  write("Write 3M flights by origin", "flights", ["origin"]),
  write("Write 200k wide, nested rows", "wide"),
  { name: "Write 1M plain objects", target: 1, writes: true, request: () => ({ job: "objects", rows: 1_000_000 }) },
  {
    name: "Overwrite 7 days",
    isShort: true,
    target: 1,
    writes: true,
    request: async (inputs) => ({
      job: "overwrite",
      from: await inputs.table("flights", ["day"]),
      input: await inputs.arrow("week"),
      where: WEEK_SQL,
    }),
  },
  scanFlights("Scan all flights"),
  scanFlights("Scan 7 days by partition", { where: WEEK_SQL, range: WEEK }),
  scanFlights("Scan 7 days by statistics", {
    where: "date >= '2001-03-01T00:00:00Z' AND date <= '2001-03-07T23:59:59Z'",
    range: ["date", "2001-03-01T00:00:00Z", "2001-03-07T23:59:59Z"],
  }),
  {
    name: "Scan 200k wide, nested rows",
    isShort: true,
    target: 1,
    ways: SCANS,
    request: async (inputs) => ({ job: "scan", table: await inputs.table("wide"), sum: "id" }),
  },
  {
    name: "List a 300,000-file log",
    target: 1,
    ways: LISTS,
    async request(inputs) {
      const table = await inputs.corpus("logs/300k-add-files-100-col-partitioned");
      return table && { job: "list", table };
    },
  },
  {
    name: "List a 1,000,000-file checkpoint",
    target: 1,
    ways: LISTS,
    request: async (inputs) => ({ job: "list", table: await inputs.log(1_000_000, 1000) }),
  },
  {
    name: "Overwrite 1 partition of 100,000 files",
    target: 0.5,
    writes: true,
    // The other partitions' files exist only in the log.
    request: async (inputs) => ({
      job: "overwrite",
      from: await inputs.log(100_000, 1000),
      input: await inputs.arrow("partition"),
      where: "p = 7",
      check: "p = 7",
    }),
  },
  {
    name: "1,000 small appends",
    target: 0.5,
    writes: true,
    runs: 1,
    request: () => ({ job: "appends", commits: 1000 }),
  },
  changeFlights("Merge 1% of the flights", undefined, merge, ["streamed", "collected"]),
  changeFlights("Delete 1% of the flights", undefined, deletion),
  changeFlights("Merge 1% with deletion vectors", VECTORS, merge, ["streamed", "collected"]),
  changeFlights("Delete 1% with deletion vectors", VECTORS, deletion),
  {
    name: "Process start to first row",
    target: 1,
    isProcess: true,
    isShort: true,
    request: async (inputs) => ({ table: await inputs.table("flights", ["day"]) }),
  },
];
