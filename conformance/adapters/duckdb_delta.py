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


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


def for_arrow(value, value_type):
    """SQL for the value with each variant as the two binary values that Parquet stores, as Arrow gets no variants."""
    if "VARIANT" not in str(value_type):
        return value
    if value_type.id == "variant":
        converted = f"variant_to_parquet_variant({value})"
    elif value_type.id == "struct":
        fields = (f"{quoted(name)} := {for_arrow(f'{value}.{quoted(name)}', of)}" for name, of in value_type.children)
        converted = f"struct_pack({', '.join(fields)})"
    elif value_type.id == "list":
        converted = f"list_transform({value}, lambda item: {for_arrow('item', value_type.child)})"
    else:
        values = for_arrow(f"map_values({value})", duckdb.list_type(value_type.value))
        converted = f"map(map_keys({value}), {values})"
    return f"CASE WHEN {value} IS NOT NULL THEN {converted} END"


def read(request):
    connection = database()
    connection.execute("SET TimeZone = ?", [request.get("timeZone", "UTC")])
    path = request["table"].replace("'", "''")
    version = f", version = {int(request['version'])}" if "version" in request else ""
    where = f" WHERE {request['where']}" if "where" in request else ""
    try:
        scan = connection.sql(f"FROM delta_scan('{path}'{version}){where}")
        columns = (f"{for_arrow(name, of)} AS {name}" for name, of in zip(map(quoted, scan.columns), scan.types))
        rows = scan.select(", ".join(columns)).to_arrow_table()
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
