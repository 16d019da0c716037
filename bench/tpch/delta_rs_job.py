"""delta-rs's side of one TPC-H job, and the tables that it makes for both engines. pyarrow loads only where it is needed."""

from deltalake import DeltaTable, QueryBuilder, WriterProperties, write_deltalake
from one_job import run


def written_as(compression):
    return WriterProperties(compression=compression.upper())


def read(path, way):
    import pyarrow as pa

    if path.endswith(".csv"):
        from pyarrow.csv import read_csv

        return read_csv(path)
    if path.endswith(".jsonl"):
        from pyarrow.json import read_json

        return read_json(path)
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(path)
    return pa.RecordBatchReader.from_batches(file.schema_arrow, file.iter_batches()) if way == "streamed" else file.read()


def scan(request):
    rows = columns = 0
    for batch in DeltaTable(request["table"]).scan(predicate=request.get("where")):
        rows, columns = rows + batch.num_rows, batch.num_columns
    return [rows, columns]


def load(request):
    data, properties = read(request["input"], request["way"]), written_as(request["compression"])
    write_deltalake(request["table"], data, partition_by=request.get("partitionBy"), writer_properties=properties)


def append_pieces(request):
    rows, size = read(request["input"], "collected"), request["rowsEach"]
    for piece in range(request["pieces"]):
        write_deltalake(request["table"], rows.slice(piece * size, size), mode="append")


def upsert(request):
    source, streamed = read(request["input"], "collected"), request["way"] == "streamed"
    merger = DeltaTable(request["table"]).merge(source, request["on"], source_alias="source", target_alias="target", streamed_exec=streamed)
    merger.when_matched_update_all().when_not_matched_insert_all().execute()


def update(request):
    DeltaTable(request["table"]).update(request["set"], predicate=request["where"])


def optimize(request):
    # Left to itself it would write zstd here, which is slower.
    optimizer, properties = DeltaTable(request["table"]).optimize, written_as("snappy")
    if "zOrderBy" in request:
        optimizer.z_order(request["zOrderBy"], writer_properties=properties)
    else:
        optimizer.compact(writer_properties=properties)


def query(request):
    """Gives the number of rows, since its decimals follow rules of their own."""
    builder = QueryBuilder()
    for name, path in request["tables"].items():
        builder = builder.register(name, DeltaTable(path))
    return builder.execute(request["sql"]).read_all().num_rows


run({"scan": scan, "load": load, "append_pieces": append_pieces, "upsert": upsert, "update": update, "optimize": optimize, "query": query})
