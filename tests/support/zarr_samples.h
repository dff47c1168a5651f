/* Small Zarr stores for tests and fuzz targets. A store is one text: each file is "\f", its key, "\n" and its
 * bytes. The first image of each is 4 x 2 pixels of uint8 that spell "abcdefgh". */
#ifndef DT_TESTS_ZARR_SAMPLES_H
#define DT_TESTS_ZARR_SAMPLES_H

#include <libdeflate.h>
#include <string.h>

#include "memory_host.h"

/* clang-format off */
#define SAMPLE(text) {(const uint8_t *)(text), sizeof(text) - 1}
#define ZARRAY(more) "{\"zarr_format\":2,\"shape\":[2,4],\"chunks\":[2,2],\"dtype\":\"|u1\",\"fill_value\":0" more "}"
#define LEVEL(path) "\f" path ".zarray\n" ZARRAY("") "\f" path "0.0\nabef\f" path "0.1\ncdgh"
#define MULTISCALES "\"multiscales\":[{\"version\":\"0.4\",\"axes\":[\"y\",{\"name\":\"x\",\"type\":\"space\"," \
  "\"unit\":\"nanometer\"}],\"datasets\":[{\"path\":\"0\",\"coordinateTransformations\":[{\"type\":\"scale\"," \
  "\"scale\":[1,2.5]},{\"type\":\"translation\",\"translation\":[NaN,1]}]},{\"path\":\"1\"}]}]"
#define ENTRY(offset) offset "\0\0\0\0\0\0\0\4\0\0\0\0\0\0\0"
#define SHARDED "{\"zarr_format\":3,\"node_type\":\"array\",\"shape\":[1,2,4],\"data_type\":\"uint8\"," \
  "\"fill_value\":\"0x07\",\"chunk_grid\":{\"name\":\"regular\",\"configuration\":{\"chunk_shape\":[1,2,4]}}," \
  "\"chunk_key_encoding\":\"default\",\"codecs\":[{\"name\":\"sharding_indexed\",\"configuration\":{" \
  "\"chunk_shape\":[1,2,2],\"index_location\":\"end\",\"index_codecs\":[\"bytes\"],\"codecs\":[{\"name\":" \
  "\"transpose\",\"configuration\":{\"order\":[0,2,1]}},{\"name\":\"bytes\",\"configuration\":{\"endian\":\"big\"}}]}}]}"

static const dt_bytes ZARR_SAMPLES[] = {
    SAMPLE("\f.zarray\n" ZARRAY(",\"order\":\"F\",\"dimension_separator\":\"/\",\"filters\":[{\"id\":\"delta\","
           "\"dtype\":\"|u1\"},{\"id\":\"shuffle\",\"elementsize\":2}]") "\f0/0\na\375\4\4\f0/1\nc\375\4\4"),
    SAMPLE("\fzarr.json\n" SHARDED "\fc/0/0/0\ncgdhaebf" ENTRY("\4") ENTRY("\0")),
    SAMPLE("\fzarr.json\n{\"node_type\":\"group\",\"consolidated_metadata\":{\"metadata\":{\"a/b\":" SHARDED "}}}"
           "\fa/b/c/0/0/0\naebfcgdh" ENTRY("\0") ENTRY("\4")),
    SAMPLE("\f.zattrs\n{" MULTISCALES ",\"omero\":{\"channels\":[{\"color\":\"FF0000\",\"label\":\"\\ud800\","
           "\"window\":{\"start\":0,\"end\":9}}],\"rdefs\":{\"defaultZ\":0}}}" LEVEL("0/") LEVEL("1/")
           "\flabels/.zattrs\n{\"labels\":[\"a\"]}\flabels/a/.zattrs\n{" MULTISCALES ",\"image-label\":{\"colors\":"
           "[{\"label-value\":18446744073709551615,\"rgba\":[1,2,3,4]}],\"properties\":[{\"label-value\":-1}]}}"
           LEVEL("labels/a/0/")),
    SAMPLE("\f.zattrs\n{\"plate\":{\"rows\":[{\"name\":\"A\"}],\"columns\":[{\"name\":1}],\"acquisitions\":[{\"id\":1}],"
           "\"wells\":[{\"path\":\"A/1\",\"rowIndex\":0}]}}\fA/1/.zattrs\n{\"well\":{\"images\":[{\"path\":\"0\","
           "\"acquisition\":1}]}}\fA/1/0/.zattrs\n{" MULTISCALES "}" LEVEL("A/1/0/0/")),
    SAMPLE("\f.zmetadata\n{\"metadata\":{\".zattrs\":{\"bioformats2raw.layout\":3},\"OME/.zattrs\":{\"series\":[\"0\"]},"
           "\"0/.zattrs\":{" MULTISCALES "}}}" LEVEL("0/0/")),
};
/* clang-format on */

enum { MAX_SAMPLE_FILES = 32, MAX_SAMPLE_KEY_BYTES = 64 };

typedef struct sample_store {
  memory_file files[MAX_SAMPLE_FILES + 1];
  char keys[MAX_SAMPLE_FILES][MAX_SAMPLE_KEY_BYTES];
} sample_store;

static inline void split_sample(dt_bytes text, sample_store *store) {
  memset(store, 0, sizeof *store);
  size_t at = 0;
  for (size_t count = 0; count < MAX_SAMPLE_FILES && at < text.size; count++) {
    for (size_t length = 0; ++at < text.size && text.data[at] != '\n';)
      if (length + 1 < MAX_SAMPLE_KEY_BYTES)
        store->keys[count][length++] = (char)text.data[at];
    size_t start = at = DT_MIN(at + 1, text.size);
    while (at < text.size && text.data[at] != '\f')
      at++;
    store->files[count] = (memory_file){store->keys[count], {text.data + start, at - start}};
  }
}

static inline void put_uint(dt_buffer *out, uint64_t value, size_t size) {
  for (size_t i = 0; i < size; i++)
    (void)dt_buffer_append(out, &(uint8_t){(uint8_t)(i < 8 ? value >> 8 * i : 0)}, 1);
}

/* What an entry's local header and its record in the directory share, after their signatures. */
static inline void put_zip_fields(dt_buffer *out, const memory_file *file, bool deflated,
                                  size_t extra_bytes) {
  put_uint(out, 45, 4);
  put_uint(out, deflated ? 8 : 0, 6);
  put_uint(out, libdeflate_crc32(0, file->bytes.data, file->bytes.size), 4);
  put_uint(out, file->bytes.size + (deflated ? 5 : 0), 4);
  put_uint(out, file->bytes.size, 4);
  put_uint(out, strlen(file->key), 2);
  put_uint(out, extra_bytes, 2);
}

static inline void put_zip_entry(dt_buffer *zip, dt_buffer *directory, const memory_file *file,
                                 bool deflated) {
  put_uint(directory, 0x02014b50, 6);
  put_zip_fields(directory, file, deflated, 12);
  put_uint(directory, 0, 10);
  put_uint(directory, UINT32_MAX, 4);
  (void)dt_buffer_printf(directory, "%s", file->key);
  put_uint(directory, 0x00080001, 4);
  put_uint(directory, zip->size, 8);

  put_uint(zip, 0x04034b50, 4);
  put_zip_fields(zip, file, deflated, 4);
  (void)dt_buffer_printf(zip, "%s", file->key);
  put_uint(zip, 0xcafe, 4);
  if (deflated) /* as one final block that is stored */
    put_uint(zip, 1 | (uint64_t)file->bytes.size << 8 | (uint64_t)(uint16_t)~file->bytes.size << 24, 5);
  (void)dt_buffer_append(zip, file->bytes.data, file->bytes.size);
}

/* A ZIP64 archive of the sample. The caller frees it. */
static inline dt_buffer zip_sample(dt_bytes text, bool deflated) {
  sample_store store;
  split_sample(text, &store);
  dt_buffer zip = {0}, directory = {0};
  for (const memory_file *file = store.files; file->key; file++)
    put_zip_entry(&zip, &directory, file, deflated);
  size_t offset = zip.size;
  (void)dt_buffer_append(&zip, directory.data, directory.size);
  put_uint(&zip, 0x06064b50, 4);
  put_uint(&zip, 44, 36);
  put_uint(&zip, directory.size, 8);
  put_uint(&zip, offset, 8);
  put_uint(&zip, 0x07064b50, 8);
  put_uint(&zip, offset + directory.size, 8);
  put_uint(&zip, 1, 4);
  put_uint(&zip, 0x06054b50, 12);
  put_uint(&zip, UINT64_MAX, 10);
  dt_buffer_free(&directory);
  return zip;
}

#endif
