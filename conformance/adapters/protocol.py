"""The adapter protocol for engines that speak Arrow: the request loop, and values to and from JSON.

Types are Delta schema JSON throughout. See docs/conformance.md.
"""

import json
import math
import os
import sys
from datetime import date, datetime, timedelta
from decimal import Decimal

import pyarrow as pa

SIMPLE_TYPES = {
    "boolean": pa.bool_(),
    "byte": pa.int8(),
    "short": pa.int16(),
    "integer": pa.int32(),
    "long": pa.int64(),
    "float": pa.float32(),
    "double": pa.float64(),
    "string": pa.string(),
    "binary": pa.binary(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us", "UTC"),
    "timestamp_ntz": pa.timestamp("us"),
    "void": pa.null(),
}
DAYS_IN_400_YEARS = 146_097


class Unsupported(Exception):
    """The engine has no way to do what the request asks."""


def kind_of(data_type):
    return data_type["type"] if isinstance(data_type, dict) else data_type.split("(")[0].split(" ")[0]


def arrow_fields(struct):
    return [pa.field(field["name"], arrow_type(field["type"])) for field in struct["fields"]]


def arrow_type(data_type):
    kind = kind_of(data_type)
    if kind == "struct":
        return pa.struct(arrow_fields(data_type))
    if kind == "array":
        return pa.list_(arrow_type(data_type["elementType"]))
    if kind == "map":
        return pa.map_(arrow_type(data_type["keyType"]), arrow_type(data_type["valueType"]))
    if kind == "decimal":
        return pa.decimal128(*map(int, data_type[len("decimal(") : -1].split(",")))
    if kind not in SIMPLE_TYPES:
        raise Unsupported(f"The adapter cannot build a {kind} column.")
    return SIMPLE_TYPES[kind]


def schema_of(fields):
    """The Delta type of an Arrow schema or struct, for an engine that reports its columns in no other way."""
    columns = [{"name": field.name, "type": delta_type(field.type), "nullable": True, "metadata": {}} for field in fields]
    return {"type": "struct", "fields": columns}


def delta_type(arrow):
    if pa.types.is_struct(arrow):
        struct = schema_of(arrow)
        parts = {field["name"]: field["type"] for field in struct["fields"]}
        return "variant" if parts == {"metadata": "binary", "value": "binary"} else struct
    if pa.types.is_map(arrow):
        key, value = delta_type(arrow.key_type), delta_type(arrow.item_type)
        return {"type": "map", "keyType": key, "valueType": value, "valueContainsNull": True}
    if pa.types.is_list(arrow) or pa.types.is_large_list(arrow):
        return {"type": "array", "elementType": delta_type(arrow.value_type), "containsNull": True}
    if pa.types.is_decimal(arrow):
        return f"decimal({arrow.precision},{arrow.scale})"
    if pa.types.is_timestamp(arrow):
        return "timestamp" if arrow.tz else "timestamp_ntz"
    plain = {pa.large_string(): pa.string(), pa.large_binary(): pa.binary()}.get(arrow, arrow)
    for name, simple in SIMPLE_TYPES.items():
        if simple == plain:
            return name
    raise TypeError(f"The engine gave a column of {arrow}, which is no Delta type.")


PARSERS = {
    "long": int,
    "float": float,
    "double": float,
    "decimal": Decimal,
    "binary": bytes.fromhex,
    "date": date.fromisoformat,
    "timestamp": lambda text: datetime.fromisoformat(text.replace("Z", "+00:00")),
    "timestamp_ntz": datetime.fromisoformat,
}


def decode(value, data_type):
    kind = kind_of(data_type)
    if value is None:
        return None
    if kind == "struct":
        return {field["name"]: decode(value[field["name"]], field["type"]) for field in data_type["fields"]}
    if kind == "array":
        return [decode(item, data_type["elementType"]) for item in value]
    if kind == "map":
        return [(decode(key, data_type["keyType"]), decode(item, data_type["valueType"])) for key, item in value]
    return PARSERS[kind](value) if kind in PARSERS else value


def to_arrow(schema, rows):
    columns = [
        pa.array([decode(row[index], field["type"]) for row in rows], arrow_type(field["type"]))
        for index, field in enumerate(schema["fields"])
    ]
    return pa.Table.from_arrays(columns, schema=pa.schema(arrow_fields(schema)))


def date_text(days):
    # Python's dates end at the years 1 and 9999, but the calendar repeats every 400 years.
    cycles, rest = divmod(days, DAYS_IN_400_YEARS)
    day = date(1970, 1, 1) + timedelta(days=rest)
    year = day.year + 400 * cycles
    return (f"{year:04}" if 0 <= year <= 9999 else f"{year:+07}") + f"-{day.month:02}-{day.day:02}"


def timestamp_text(scalar):
    micros = scalar.value * 10**6 // {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[scalar.type.unit]
    days, rest = divmod(micros, 86_400_000_000)
    return date_text(days) + "T" + (datetime.min + timedelta(microseconds=rest)).time().isoformat("microseconds")


def float_value(scalar):
    value = scalar.as_py()
    if value == 0 and math.copysign(1, value) < 0:
        return "-0"
    return value if math.isfinite(value) else json.dumps(value)


def variant_text(scalar):
    try:
        from pyspark.sql import VariantVal
    except ImportError as error:
        raise Unsupported("Install pyspark, whose decoder the adapter uses for variants.") from error
    return VariantVal(scalar["value"].as_py(), scalar["metadata"].as_py()).toJson()


FORMATTERS = {
    "long": lambda scalar: str(scalar.as_py()),
    "float": float_value,
    "double": float_value,
    "decimal": lambda scalar: format(scalar.as_py(), "f"),
    "binary": lambda scalar: scalar.as_py().hex(),
    "date": lambda scalar: date_text(scalar.value),
    "timestamp": lambda scalar: timestamp_text(scalar) + "Z",
    "timestamp_ntz": timestamp_text,
    "variant": variant_text,
}


def encode(scalar, data_type):
    kind = kind_of(data_type)
    if not scalar.is_valid:
        return None
    if isinstance(scalar, (pa.DictionaryScalar, pa.ExtensionScalar)):
        return encode(scalar.value, data_type)
    if kind == "struct":
        return {field["name"]: encode(scalar[field["name"]], field["type"]) for field in data_type["fields"]}
    if kind == "array":
        return [encode(item, data_type["elementType"]) for item in scalar.values]
    if kind == "map":
        return [
            [encode(entry[0], data_type["keyType"]), encode(entry[1], data_type["valueType"])]
            for entry in scalar.values
        ]
    return FORMATTERS[kind](scalar) if kind in FORMATTERS else scalar.as_py()


def from_arrow(schema, table):
    columns = [[encode(scalar, field["type"]) for scalar in table[field["name"]]] for field in schema["fields"]]
    return {"schema": schema, "rows": [list(row) for row in zip(*columns)]}


def plain_error(error):
    return {"message": f"{type(error).__name__}: {error}"[:2000]}


def serve(handlers, explain=plain_error):
    """Answers requests until standard input closes. `handlers` has a function for each op, by name."""
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    # Whatever the engine prints must not mix with the replies.
    os.dup2(2, 1)
    for line in sys.stdin.buffer:
        request = json.loads(line)
        try:
            if request["op"] not in handlers:
                raise Unsupported(f"The adapter has no op {request['op']}.")
            reply = handlers[request["op"]](request) or {}
        except Unsupported as error:
            reply = {"unsupported": str(error)}
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # A panic in Rust code is not an Exception.
            reply = {"error": explain(error)}
        print(json.dumps(reply), file=replies, flush=True)
