// A variant as a JavaScript value, or as JSON text.

import { hexOf, toBase64 } from "../../../common/bytes.js";
import { formatDate, formatTimestampNtz } from "../../../log/values/datetime.js";
import { formatDecimal } from "../../../log/values/decimal.js";
import { formatDouble, formatFloat } from "../../../log/values/float.js";
import { MAX_VALUE_DEPTH } from "../nested.js";
import { decimalAsNumber } from "../numbers.js";
import { Timestamp } from "../timestamp.js";
import { BASIC, malformedVariant, PRIMITIVE } from "./format.js";
import { variantMembers, memberName, parseNames, variantText, valueFrom } from "./parse.js";

/** What to make of each kind of value. */
export interface VariantVisitor<T> {
  plain(value: null | boolean | string): T;
  exact(unscaled: bigint, scale: number): T;
  float(value: number, single: boolean): T;
  timestamp(micros: bigint): T;
  binary(bytes: Uint8Array): T;
  array(items: T[]): T;
  object(entries: [string, T][]): T;
}

const AS_VALUE: VariantVisitor<unknown> = {
  plain: (value) => value,
  exact(unscaled, scale) {
    const number = decimalAsNumber(unscaled, scale);
    if (number !== undefined && Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number;
    return scale === 0 ? unscaled : formatDecimal(unscaled, scale);
  },
  float: (value) => value,
  timestamp: (micros) => new Timestamp(micros),
  binary: (bytes) => new Uint8Array(bytes),
  array: (items) => items,
  object: (entries) => Object.fromEntries(entries),
};

/** As Spark's `to_json` spells it, in UTC. */
const AS_JSON: VariantVisitor<string> = {
  plain: (value) => JSON.stringify(value),
  exact: (unscaled, scale) => (scale === 0 ? String(unscaled) : formatDecimal(unscaled, scale).replace(/\.?0+$/, "")),
  float(value, single) {
    const text = single ? formatFloat(value) : formatDouble(value);
    return Number.isFinite(value) ? text : `"${text}"`;
  },
  timestamp: (micros) => `"${localText(micros, 6)}+00:00"`,
  binary: (bytes) => `"${toBase64(bytes)}"`,
  array: (items) => `[${items.join(",")}]`,
  object: (entries) => `{${entries.map(([name, text]) => `${JSON.stringify(name)}:${text}`).join(",")}}`,
};

export function decodeWithNames(value: Uint8Array, names: readonly string[]): unknown {
  return read(valueFrom(value, 0), names, AS_VALUE, 0);
}

export function variantToJson(value: Uint8Array, metadata: Uint8Array): string {
  return readVariant(value, metadata, AS_JSON);
}

export function readVariant<T>(value: Uint8Array, metadata: Uint8Array, out: VariantVisitor<T>): T {
  return read(valueFrom(value, 0), parseNames(metadata), out, 0);
}

function read<T>(value: Uint8Array, names: readonly string[], out: VariantVisitor<T>, depth: number): T {
  const basic = value[0] & 3;
  if (basic === BASIC.primitive) return readPrimitive(value, out);
  if (basic === BASIC.shortString) return out.plain(variantText(value.subarray(1)));
  if (depth >= MAX_VALUE_DEPTH) throw malformedVariant(`it nests more than ${MAX_VALUE_DEPTH} levels deep`);
  const members = variantMembers(value);
  if (basic === BASIC.array) return out.array(members.map((member) => read(member.value, names, out, depth + 1)));
  const keys = members.map((member) => memberName(names, member.id));
  if (new Set(keys).size < keys.length) throw malformedVariant("an object has the same field twice");
  return out.object(members.map((member, i) => [keys[i], read(member.value, names, out, depth + 1)]));
}

function readPrimitive<T>(value: Uint8Array, out: VariantVisitor<T>): T {
  const type = value[0] >> 2;
  switch (type) {
    case PRIMITIVE.null:
      return out.plain(null);
    case PRIMITIVE.true:
    case PRIMITIVE.false:
      return out.plain(type === PRIMITIVE.true);
    case PRIMITIVE.double:
      return out.float(new DataView(value.buffer, value.byteOffset).getFloat64(1, true), false);
    case PRIMITIVE.float:
      return out.float(new DataView(value.buffer, value.byteOffset).getFloat32(1, true), true);
    case PRIMITIVE.decimal4:
    case PRIMITIVE.decimal8:
    case PRIMITIVE.decimal16:
      if (value[1] > 38) throw malformedVariant(`a decimal has the scale ${value[1]}`);
      return out.exact(signed(value, 2), value[1]);
    case PRIMITIVE.date:
      return out.plain(formatDate(Number(signed(value, 1))));
    case PRIMITIVE.timestamp:
      return out.timestamp(signed(value, 1));
    case PRIMITIVE.timestampNtz:
      return out.plain(localText(signed(value, 1), 6));
    case PRIMITIVE.timestampNanos:
      return out.plain(`${localText(signed(value, 1), 9)}+00:00`);
    case PRIMITIVE.timestampNtzNanos:
      return out.plain(localText(signed(value, 1), 9));
    case PRIMITIVE.time:
      return out.plain(localText(signed(value, 1), 6).split(" ")[1]);
    case PRIMITIVE.binary:
      return out.binary(value.subarray(5));
    case PRIMITIVE.string:
      return out.plain(variantText(value.subarray(5)));
    case PRIMITIVE.uuid: {
      const hex = hexOf(value.subarray(1));
      return out.plain(hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"));
    }
    default:
      return out.exact(signed(value, 1), 0);
  }
}

/** The little-endian, two's complement integer that fills the value from `start` on. */
function signed(value: Uint8Array, start: number): bigint {
  const top = (value[value.length - 1] << 24) >> 24;
  if (value.length - start <= 4) {
    let small = top;
    for (let at = value.length - 2; at >= start; at--) small = (small << 8) | value[at];
    return BigInt(small);
  }
  let big = BigInt(top);
  for (let at = value.length - 2; at >= start; at--) big = (big << 8n) | BigInt(value[at]);
  return big;
}

/** Date and time, from a count of seconds with `digits` decimal places. */
function localText(ticks: bigint, digits: number): string {
  const unit = 10n ** BigInt(digits);
  const fraction = ((ticks % unit) + unit) % unit;
  const seconds = formatTimestampNtz(((ticks - fraction) / unit) * 1_000_000n, " ");
  return fraction === 0n ? seconds : `${seconds}.${String(fraction).padStart(digits, "0").replace(/0+$/, "")}`;
}
