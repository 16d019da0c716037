"""The conformance adapter for DuckDB's delta extension, which only reads. Needs the Python packages duckdb and pyarrow.

The extension comes from the package duckdb-extension-delta, or from an earlier INSTALL. It is never downloaded.
"""

import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import duckdb
from protocol import Unsupported, from_arrow, schema_of, serve

# The extension has no class for the refusal of a feature, only these words.
REFUSAL = re.compile("Unsupported|not supported|Not implemented", re.IGNORECASE)


def extension():
    package = find_spec("duckdb_extension_delta")
    if package is None:
        return "delta"
    return str(Path(package.origin).parent / "extensions" / f"v{duckdb.__version__}" / "delta.duckdb_extension")


@cache
def database():
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.load_extension(extension())
    return connection


def selected(name, column_type):
    """DuckDB cannot hand a variant to Arrow, but can give the two binary values that Parquet stores."""
    column = '"' + name.replace('"', '""') + '"'
    if column_type.id != "variant":
        return column
    return f"CASE WHEN {column} IS NOT NULL THEN variant_to_parquet_variant({column}) END AS {column}"


def read(request):
    connection = database()
    connection.execute("SET TimeZone = ?", [request.get("timeZone", "UTC")])
    path = request["table"].replace("'", "''")
    version = f", version = {int(request['version'])}" if "version" in request else ""
    where = f" WHERE {request['where']}" if "where" in request else ""
    try:
        scan = connection.sql(f"FROM delta_scan('{path}'{version}){where}")
        rows = scan.select(", ".join(map(selected, scan.columns, scan.types))).to_arrow_table()
    except (duckdb.InternalException, duckdb.FatalException):
        # After one of these, the database refuses every query.
        database.cache_clear()
        raise
    except duckdb.Error as error:
        if REFUSAL.search(str(error)):
            raise Unsupported(str(error)) from error
        raise
    return from_arrow(schema_of(rows.schema), rows)


def hello(request):
    database()
    return {"name": "duckdb", "version": duckdb.__version__}


if __name__ == "__main__":
    serve({"hello": hello, "read": read})
