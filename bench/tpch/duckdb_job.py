"""DuckDB's part: it generates TPC-H, is the peer for queries, and sums up the tables that the other two leave."""

from importlib.util import find_spec
from pathlib import Path

import duckdb
from one_job import run

LINEITEM = "SELECT *, strftime(l_shipdate, '%Y-%m') AS l_shipmonth FROM lineitem"
# A fifth of the rows, from every month: nine in ten of them changed, the others new.
CHANGES = f"""SELECT * REPLACE (if(l_orderkey % 50 = 0, -l_orderkey, l_orderkey) AS l_orderkey, (l_quantity + 1)::DECIMAL(15, 2) AS l_quantity)
    FROM ({LINEITEM}) WHERE l_orderkey % 5 = 0"""


def literal(text):
    return "'" + str(text).replace("'", "''") + "'"


def connect(extension):
    """Loads the extension from its Python package, so that nothing is downloaded."""
    package = Path(find_spec(f"duckdb_extension_{extension}").origin).parent
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    file = package / "extensions" / f"v{duckdb.__version__}" / f"{extension}.duckdb_extension"
    return database.execute(f"SET enable_progress_bar = false; LOAD {literal(file)}")


def generate(request):
    scale, folder = request["scale"], Path(request["folder"])
    folder.mkdir()
    database = connect("tpch").execute(f"CALL dbgen(sf = {scale})")
    files = {
        "lineitem.parquet": LINEITEM,
        "orders.parquet": "FROM orders",
        "customer.parquet": "FROM customer",
        "changes.parquet": CHANGES,
        "lineitem.csv": f"{LINEITEM} LIMIT {round(2_000_000 * scale)}",
        "lineitem.jsonl": f"{LINEITEM} LIMIT {round(1_000_000 * scale)}",
    }
    for name, rows in files.items():
        database.execute(f"COPY ({rows}) TO {literal(folder / name)} (FORMAT {Path(name).suffix[1:].replace('jsonl', 'json')})")


def query(request):
    database = connect("delta")
    for name, path in request["tables"].items():
        database.execute(f"CREATE VIEW {name} AS FROM delta_scan({literal(path)})")
    return [[str(value) for value in row] for row in database.execute(request["sql"]).fetchall()]


def digest(request):
    """Equal for two tables with the same rows in any order. Values take TPC-H's types, whatever was inferred from text."""
    database = connect("delta")
    types = database.execute(f"DESCRIBE FROM {literal(request['like'])}").fetchall()
    values = ", ".join(f"{name}::{type}" for name, type, *_ in types)
    return database.execute(f"SELECT count(*), sum(hash({values}))::VARCHAR FROM delta_scan({literal(request['table'])})").fetchone()


run({"generate": generate, "query": query, "digest": digest})
