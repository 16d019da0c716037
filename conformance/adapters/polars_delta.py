"""The conformance adapter for polars, which only reads. Needs the Python packages polars, deltalake and pyarrow.

polars takes the list of files from delta-rs, and reads them with its own Parquet reader.
"""

import polars
from deltalake.exceptions import DeltaProtocolError
from protocol import Unsupported, from_arrow, schema_of, serve


def read(request):
    try:
        scan = polars.scan_delta(request["table"], version=request.get("version"))
        if "where" in request:
            scan = scan.filter(polars.sql_expr(request["where"]))
        rows = scan.collect().to_arrow()
    except DeltaProtocolError as error:
        raise Unsupported(str(error).splitlines()[0]) from error
    return from_arrow(schema_of(rows.schema), rows)


if __name__ == "__main__":
    serve({"hello": lambda request: {"name": "polars", "version": polars.__version__}, "read": read})
