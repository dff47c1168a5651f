/* The input is OME-XML. Its length decides whether it is opened by itself, as the description of a small
 * TIFF, or through a BinaryOnly TIFF. An input that is a TIFF reaches the Micro-Manager index and the
 * pyramids. */
#include <stdlib.h>

#include "base/buffer.h"
#include "memory_host.h"

enum { PAGES = 4, ENTRIES = 6, IFD_BYTES = 2 + ENTRIES * 12 + 4, SIDE = 4 };

static void put(dt_buffer *out, uint32_t value, size_t size) {
  uint8_t bytes[] = {(uint8_t)value, (uint8_t)(value >> 8), (uint8_t)(value >> 16), (uint8_t)(value >> 24)};
  if (dt_buffer_append(out, bytes, size) != DT_OK)
    abort();
}

static dt_buffer tiff_with(dt_bytes description) {
  enum { ASCII = 2, LONG = 4 };
  dt_buffer out = {0};
  put(&out, 0x002a4949, 4);
  put(&out, 8, 4);
  for (uint32_t page = 1; page <= PAGES; page++) {
    const uint32_t entries[ENTRIES][4] = {
        {256, LONG, 1, SIDE},     {257, LONG, 1, SIDE},
        {258, LONG, 1, 8},        {270, ASCII, (uint32_t)description.size, 8 + PAGES * IFD_BYTES},
        {273, LONG, 1, 8 * page}, {279, LONG, 1, SIDE * SIDE}};
    put(&out, ENTRIES, 2);
    for (size_t i = 0; i < ENTRIES; i++)
      for (size_t field = 0; field < 4; field++)
        put(&out, entries[i][field], field < 2 ? 2 : 4);
    put(&out, page < PAGES ? 8 + page * IFD_BYTES : 0, 4);
  }
  if (dt_buffer_append(&out, description.data, description.size) != DT_OK)
    abort();
  return out;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static const char STUB[] = "<OME UUID='b'><BinaryOnly MetadataFile='a.ome' UUID='a'/></OME>";
  dt_bytes input = {data, size};
  dt_buffer master = tiff_with(input), stub = tiff_with((dt_bytes){(const uint8_t *)STUB, sizeof STUB});
  const memory_file files[] = {
      {"a.ome", input}, {"a.tif", {master.data, master.size}}, {"b.tif", {stub.data, stub.size}}, {0}};
  exercise_memory(files, files[size % 3].key);
  dt_buffer_free(&master);
  dt_buffer_free(&stub);
  return 0;
}
