// Parquet stores no value for a null, and a column has a place for every row. These move between the two, in place.
// `validity` has a byte for each row, 0 or 1.

import { setWord, wordAt } from "./memory";

/** Removes the nulls' slots. Values take 1, 4, 8 or 16 bytes. */
export function compact(values: usize, width: u32, validity: usize, rows: u32): void {
  if (width === 1) compactAs<u8>(values, validity, rows);
  else if (width === 4) compactAs<u32>(values, validity, rows);
  else if (width === 8) compactAs<u64>(values, validity, rows);
  else compactAs<v128>(values, validity, rows);
}

function compactAs<T>(values: usize, validity: usize, rows: u32): void {
  let to = values;
  for (let row: u32 = 0; row < rows; row++) {
    store<T>(to, load<T>(values + row * sizeof<T>()));
    to += u32(load<u8>(validity + row)) * sizeof<T>();
  }
}

/** Moves `present` values to their rows, and gives the nulls zeros. */
export function spread(values: usize, width: u32, validity: usize, rows: u32, present: u32): void {
  if (present === 0) memory.fill(values, 0, rows * width);
  else if (width === 1) spreadAs<u8>(values, validity, rows, present);
  else if (width === 4) spreadAs<u32>(values, validity, rows, present);
  else if (width === 8) spreadAs<u64>(values, validity, rows, present);
  else {
    while (rows-- > present) {
      if (load<u8>(validity + rows)) memory.copy(values + rows * width, values + --present * width, width);
      else memory.fill(values + rows * width, 0, width);
    }
  }
}

function spreadAs<T>(values: usize, validity: usize, rows: u32, present: u32): void {
  while (rows-- > present) {
    const valid = u32(load<u8>(validity + rows));
    present -= valid;
    store<T>(values + rows * sizeof<T>(), u64(load<T>(values + present * sizeof<T>())) * valid);
  }
}

/** As `spread` for the offsets of strings: a null ends where the string before it does. */
export function spreadEnds(offsets: usize, validity: usize, rows: u32, present: u32): void {
  for (; rows > present; rows--) {
    setWord(offsets, rows, wordAt(offsets, present));
    present -= load<u8>(validity + rows - 1);
  }
}
