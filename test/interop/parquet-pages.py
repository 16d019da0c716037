"""pyarrow's side of parquet-pages.test.js.

  write FOLDER   writes Parquet files, and the columns that they hold as JSON
  read FILE      prints the file's columns and statistics as JSON

In the JSON, longs, timestamps and unscaled decimals are strings, bytes are hexadecimal, and structs are arrays.
"""

import json
import math
import random
import sys
from decimal import Context, Decimal

import pyarrow as pa
import pyarrow.parquet as pq

EXACT = Context(prec=38)
dice = random.Random(1)


def plain(value, kind):
    if value is None:
        return None
    if pa.types.is_struct(kind):
        return [plain(value[field.name], field.type) for field in kind]
    if pa.types.is_map(kind):
        return [[plain(key, kind.key_type), plain(item, kind.item_type)] for key, item in value]
    if pa.types.is_list(kind):
        return [plain(item, kind.value_type) for item in value]
    if pa.types.is_decimal(kind):
        return str(int(value.scaleb(kind.scale, EXACT)))
    if pa.types.is_int64(kind) or pa.types.is_timestamp(kind):
        return str(value)
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, float) and value == 0 and math.copysign(1, value) < 0:
        return "-0"
    return value


def draw(kind, nulls, few):
    """A value that is null at each level with the chance `nulls`. With `few`, the leaves repeat themselves."""
    if dice.random() < nulls:
        return None
    if pa.types.is_struct(kind):
        return {field.name: draw(field.type, nulls * field.nullable, few) for field in kind}
    if pa.types.is_map(kind):
        return [(f"k{i}", draw(kind.item_type, nulls, few)) for i in range(dice.choice([0, 1, 3]))]
    if pa.types.is_list(kind):
        return [draw(kind.value_type, nulls, few) for _ in range(dice.choice([0, 0, 1, 2, 9]))]
    bits = (dice.randrange(7) * 0x9E3779B97F4A7C15F39CC0605CEDC835) % 2**128 if few else dice.getrandbits(128)
    if pa.types.is_boolean(kind):
        return bits % 3 == 0
    if pa.types.is_decimal(kind):
        return Decimal(bits % (2 * 10**kind.precision - 1) - 10**kind.precision + 1).scaleb(-kind.scale, EXACT)
    if pa.types.is_timestamp(kind):
        return bits % 2**53 - 2**51
    if pa.types.is_integer(kind):
        return bits % 2**kind.bit_width - 2 ** (kind.bit_width - 1)
    if pa.types.is_floating(kind):
        return [math.nan, -0.0, math.inf][bits % 20] if bits % 20 < 3 else (bits % 2**20) / 8
    if pa.types.is_fixed_size_binary(kind):
        return bits.to_bytes(16, "big")[: kind.byte_width]
    if pa.types.is_binary(kind):
        return bits.to_bytes(16, "big")[: bits % 16]
    return f"é{bits:x}😀"[: bits % 37]


def mixed_columns(rows):
    inner = pa.struct([("s", pa.string()), ("l", pa.list_(pa.int32())), pa.field("r", pa.int64(), False)])
    kinds = {
        "bool": pa.bool_(),
        "byte": pa.int8(),
        "int": pa.int32(),
        "long": pa.int64(),
        "float": pa.float32(),
        "double": pa.float64(),
        "time": pa.timestamp("us", "UTC"),
        "small": pa.decimal128(4, 1),
        "medium": pa.decimal128(18, 3),
        "large": pa.decimal128(38, 10),
        "fixed": pa.binary(5),
        "binary": pa.binary(),
        "string": pa.string(),
        "flags": pa.list_(pa.bool_()),
        "lists": pa.list_(pa.list_(inner)),
        "map": pa.map_(pa.string(), pa.list_(pa.string())),
        "struct": pa.struct([("l", pa.list_(pa.float64())), ("inner", inner)]),
    }
    return [
        (pa.field(f"{name}_{i}", kind, nulls > 0), [draw(kind, nulls, few) for _ in range(rows)])
        for name, kind in kinds.items()
        for i, (nulls, few) in enumerate([(0, False), (0.2, True), (0.3, False), (0.99, True), (1, True)])
    ]


def long_columns(rows):
    """Enough text, once decoded, for the row group to be read in several windows."""
    kinds = [pa.int64(), pa.bool_(), pa.list_(pa.string()), pa.map_(pa.string(), pa.int32())]
    fields = [pa.field(f"c{i}", kind) for i, kind in enumerate(kinds)]
    columns = [(field, [draw(field.type, 0.2, field.name == "c2") for _ in range(rows)]) for field in fields]
    return [*columns, (pa.field("text", pa.string()), [f"{i % 50}," * 400 if i % 9 else None for i in range(rows)])]


def write_files(folder, name, columns, layouts):
    schema = pa.schema([field for field, _ in columns])
    table = pa.table([pa.array(values, field.type) for field, values in columns], schema=schema)
    expected = {field.name: [plain(value, field.type) for value in values] for field, values in columns}
    with open(f"{folder}/{name}.json", "w", encoding="utf-8") as file:
        file.write(json.dumps(expected))
    for layout, options in layouts.items():
        for version in (1, 2):
            path = f"{folder}/{name}-{layout}-{version}.parquet"
            pq.write_table(table, path, data_page_version=f"{version}.0", **options)


def write(folder):
    columns = mixed_columns(600)
    names = [field.name for field, _ in columns]
    tiny = {"data_page_size": 1, "write_batch_size": 7}
    deltas = {"long_0": "DELTA_BINARY_PACKED", "string_2": "DELTA_BYTE_ARRAY", "double_2": "BYTE_STREAM_SPLIT"}
    layouts = {
        "default": {},
        "plain": {"use_dictionary": False, "compression": "none", "store_decimal_as_integer": True},
        "tiny": {**tiny, "write_page_checksum": True, "row_group_size": 333},
        "fallback": {"data_page_size": 200, "write_batch_size": 33, "dictionary_pagesize_limit": 300},
        "int96": {"use_deprecated_int96_timestamps": True, "use_compliant_nested_type": False},
        "codecs": {"compression": {name: ["snappy", "none", "zstd"][i % 3] for i, name in enumerate(names)}},
        "deltas": {"use_dictionary": False, "column_encoding": deltas},
    }
    write_files(folder, "mixed", columns, layouts)
    layouts = {
        "default": {},
        "small": {"use_dictionary": False, "data_page_size": 3000, "write_batch_size": 37},
        "huge": {"use_dictionary": False, "data_page_size": 1 << 30, "max_rows_per_page": 1 << 30},
        "codecs": {"compression": {"c0": "zstd", "text": "snappy"}, "data_page_size": 3000},
    }
    write_files(folder, "long", long_columns(20_000), layouts)


def read(path):
    file = pq.ParquetFile(path, page_checksum_verification=True)
    table = file.read()
    table.validate(full=True)
    groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]

    def summary(statistics, kind):
        bounds = [statistics.min, statistics.max] if statistics.has_min_max else [None, None]
        return [statistics.null_count, *(plain(bound, kind) for bound in bounds)]

    columns = {
        field.name: {
            "values": [plain(value, field.type) for value in table.column(i).to_pylist()],
            "statistics": [summary(group.column(i).statistics, field.type) for group in groups],
        }
        for i, field in enumerate(table.schema)
    }
    print(json.dumps(columns))


{"write": write, "read": read}[sys.argv[1]](sys.argv[2])
