// Shorter ways through LERC's two hottest loops. Each returns false, with nothing done, where it does not
// apply.
#ifndef DT_WASM_LIBRARIES_LERC_SHORTCUTS_H
#define DT_WASM_LIBRARIES_LERC_SHORTCUTS_H

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>
#include <vector>

// Takes each value from one load, in place, which needs a word of input after the last.
inline bool dt_unpack_values(const unsigned char *input, size_t input_bytes, unsigned count, int bits,
                             std::vector<unsigned> &values) {
  if (uint64_t{count} * bits / 8 + sizeof(uint64_t) > std::min<size_t>(input_bytes, UINT32_MAX / 8))
    return false;
  values.resize(count);
  uint32_t position = 0, mask = (1U << bits) - 1;
  for (unsigned &value : values) {
    uint64_t word;
    memcpy(&word, input + position / 8, sizeof word);
    value = static_cast<uint32_t>(word >> position % 8) & mask;
    position += bits;
  }
  return true;
}

// Lossless integers need no floating point, from which wasm converts slowly. The steps count samples.
template <class T>
bool dt_offset_values(const unsigned *values, double scale, double offset, double largest, T *to, int rows,
                      int columns, int row_step, int column_step) {
  using limits = std::numeric_limits<T>;
  if (!limits::is_integer || scale != 1 ||
      !(limits::min() <= offset && offset <= largest && largest <= limits::max()))
    return false;
  auto base = static_cast<int64_t>(offset), top = static_cast<int64_t>(largest);
  if (static_cast<double>(base) != offset)
    return false;
  auto room = static_cast<uint32_t>(top - base);
  for (int y = 0; y < rows; y++, to += row_step)
    for (int x = 0; x < columns; x++)
      to[x * column_step] = static_cast<T>(static_cast<uint32_t>(base) + std::min(*values++, room));
  return true;
}

#endif
