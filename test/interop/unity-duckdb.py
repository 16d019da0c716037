"""Runs statements through DuckDB's unity_catalog extension, and prints the rows of each: unity-duckdb.py ENDPOINT SQL..."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path

import duckdb

endpoint, *statements = sys.argv[1:]
database = duckdb.connect(config={"autoinstall_known_extensions": False})
for name in ("httpfs", "delta", "unity_catalog"):
    package = Path(find_spec(f"duckdb_extension_{name}").origin).parent
    database.load_extension(str(package / "extensions" / f"v{duckdb.__version__}" / f"{name}.duckdb_extension"))
database.execute("CREATE SECRET (TYPE unity_catalog, TOKEN 'dummy', ENDPOINT ?, AWS_REGION 'us-east-1')", [endpoint])
database.execute("ATTACH 'main' AS lake (TYPE unity_catalog, DEFAULT_SCHEMA 'd')")
print(json.dumps([database.execute(statement).fetchall() for statement in statements]))
