/* Small files that ask for much time or memory. Each gets its answer under a cap on both. */
#include <libdeflate.h>
#include <sys/resource.h>

#include "base/limits.h"
#include "check.h"
#include "zarr_samples.h"

#include "model/calls.h"

/* Far above what the cases take, and far below what they would without their guards. */
enum { CPU_SECONDS_EACH = 30, FRUGAL_MIB = 256, GREEDY_MIB = 1024 };
enum { ASCII = 2, SHORT = 3, LONG = 4, DATA_AT = 8 };

/* AddressSanitizer rules out RLIMIT_AS, and has a cap of its own. */
// NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
const char *__asan_default_options(void) {
  return "hard_rss_limit_mb=1500:quarantine_size_mb=8";
}

static dt_buffer input, more_input;
static memory_file files[MAX_SAMPLE_FILES + 1];
static dt_dataset *dataset;

static void repeat(dt_buffer *out, const char *text, size_t count) {
  for (size_t size = strlen(text); count--;)
    CHECK_OK(dt_buffer_append(out, text, size));
}

static void add(const char *text) {
  repeat(&input, text, 1);
}

static void add_megabyte(void) {
  repeat(&input, "0123456789abcdef", DT_MIB / 16);
}

static dt_status open_input(const char *key) {
  files[0] = (memory_file){key, {input.data, input.size}};
  files[1] = (memory_file){0};
  return open_memory(files, key, 0, &dataset);
}

static dt_status open_store(void) {
  static sample_store store;
  split_sample((dt_bytes){input.data, input.size}, &store);
  return open_memory(store.files, "", 0, &dataset);
}

static dt_status describe_metadata(cJSON *json) {
  return dt_describe_metadata(dataset, json);
}

static dt_status describe_well(cJSON *json) {
  return dt_describe_well(dataset, 0, 0, json);
}

static dt_status describe_rois(cJSON *json) {
  const dt_image *image;
  DT_TRY(dt_dataset_image(dataset, "0", &image));
  return dt_describe_rois(dataset, image, json);
}

static dt_status ask(dt_status (*describe)(cJSON *)) {
  dt_status status;
  do {
    cJSON *json = cJSON_CreateObject();
    status = describe(json);
    cJSON_Delete(json);
  } while (dt_resume(dataset, &status));
  return status;
}

static dt_status read_corner(uint32_t side) {
  static uint8_t pixels[64 * 64];
  return dt_read_region(dataset, 0, (dt_plane){0}, (dt_box){0, 0, side, side}, pixels, sizeof pixels);
}

/* TIFF */

typedef uint32_t entry[4]; /* tag, type, count, and the value or its offset */

/* The values and pixels follow, from DATA_AT on, and then the pages. */
static void start_tiff(void) {
  put_uint(&input, 0x2a4949, DATA_AT);
}

static uint32_t data_bytes(void) {
  return (uint32_t)input.size - DATA_AT;
}

/* Ends the file with `count` equal pages: a byte of grey at DATA_AT, unless `entries` say otherwise. */
static void add_pages(uint32_t count, const entry *entries, size_t entry_count, bool loops) {
  static const entry USUAL[] = {
      {256, LONG, 1, 1}, {257, LONG, 1, 1}, {258, LONG, 1, 8}, {273, LONG, 1, DATA_AT}};
  uint32_t first = (uint32_t)input.size;
  for (size_t i = 0; i < 4; i++)
    input.data[4 + i] = (uint8_t)(first >> 8 * i);
  while (count--) {
    put_uint(&input, entry_count + DT_COUNT(USUAL), 2);
    for (size_t i = 0; i < entry_count + DT_COUNT(USUAL); i++)
      for (size_t field = 0; field < 4; field++)
        put_uint(&input, (i < entry_count ? entries[i] : USUAL[i - entry_count])[field], field < 2 ? 2 : 4);
    put_uint(&input, count ? input.size + 4 : loops ? first : 0, 4);
  }
}

#define ADD_PAGES(count, ...)                                                                                \
  add_pages(count, (const entry[]){__VA_ARGS__}, DT_COUNT(((const entry[]){__VA_ARGS__})), false)

static void a_loop_of_directories(void) {
  start_tiff();
  add_pages(1000, NULL, 0, true);
  CHECK_OK(open_input("a.tif"));
  dt_level_info level;
  CHECK_OK(dt_get_level(dataset, 0, 0, &level));
  CHECK(level.size_z == 1000 && strstr(dt_warning(dataset, 0), "loop"));
}

static void a_tile_whose_size_wraps(void) {
  start_tiff();
  ADD_PAGES(1, {259, LONG, 1, 8}, {279, LONG, 1, 1}, {322, LONG, 1, 65536}, {323, LONG, 1, 65536});
  CHECK_OK(open_input("a.tif"));
  CHECK_FAILS(read_corner(1), DT_LIMIT, "limit");
}

static void a_decompression_bomb(void) {
  enum { BOMB_BYTES = 64 << 20, PACKED_BYTES = 1 << 20 };
  uint8_t *zeros = calloc(BOMB_BYTES + PACKED_BYTES, 1);
  struct libdeflate_compressor *deflater = libdeflate_alloc_compressor(1);
  CHECK(zeros && deflater);
  size_t size = libdeflate_zlib_compress(deflater, zeros, BOMB_BYTES, zeros + BOMB_BYTES, PACKED_BYTES);
  start_tiff();
  CHECK_OK(dt_buffer_append(&input, zeros + BOMB_BYTES, size));
  libdeflate_free_compressor(deflater);
  free(zeros);
  ADD_PAGES(1, {259, LONG, 1, 8}, {279, LONG, 1, data_bytes()});
  CHECK_OK(open_input("a.tif"));
  CHECK_FAILS(read_corner(1), DT_CORRUPT, "more than");
}

static void pages_that_share_a_long_list_of_depths(void) {
  start_tiff();
  for (uint32_t i = 0; i < DT_MAX_CHANNELS; i++)
    put_uint(&input, 8, 2);
  ADD_PAGES(10000, {258, SHORT, DT_MAX_CHANNELS, DATA_AT}, {277, LONG, 1, DT_MAX_CHANNELS});
  CHECK_FAILS(open_input("a.tif"), DT_LIMIT, "directories");
}

static void pages_that_share_a_padded_description(void) {
  start_tiff();
  CHECK_OK(dt_buffer_append(&input, "Aperio", sizeof "Aperio"));
  add_megabyte();
  ADD_PAGES(1000, {270, ASCII, data_bytes(), DATA_AT}, {322, LONG, 1, 16}, {323, LONG, 1, 16});
  CHECK_FAILS(open_input("a.svs"), DT_LIMIT, "directories");
}

static void tiles_that_share_huge_tables(void) {
  enum { SIDE = 64, TILES = SIDE * SIDE };
  start_tiff();
  add_megabyte();
  ADD_PAGES(1, {256, LONG, 1, SIDE}, {257, LONG, 1, SIDE}, {259, LONG, 1, 7}, {322, LONG, 1, 1},
            {323, LONG, 1, 1}, {324, ASCII, TILES, DATA_AT}, {325, ASCII, TILES, DATA_AT},
            {347, ASCII, data_bytes(), DATA_AT});
  CHECK_OK(open_input("a.tif"));
  CHECK_FAILS(read_corner(SIDE), DT_LIMIT, "tables");
}

static void leica_images_after_much_else(void) {
  enum { IMAGES = 20000 };
  start_tiff();
  add("<scn xmlns='leica-microsystems.com/scn/'><collection>");
  repeat(&input, "<i/>", 100000);
  repeat(&input, "<image><pixels><dimension ifd='0'/></pixels></image>", IMAGES);
  add("<image><pixels><dimension ifd='0'/></pixels><view offsetX='1'/></image></collection></scn>");
  ADD_PAGES(1, {270, ASCII, data_bytes(), DATA_AT});
  CHECK_OK(open_input("a.scn"));
  CHECK(dt_image_count(dataset) == IMAGES + 1);
}

static void micro_manager_positions_with_a_long_summary(void) {
  enum { POSITIONS = 10000, SUMMARY_AT = 40 };
  repeat(&more_input, "\"a\":0,", 100000);
  uint32_t summary_bytes = (uint32_t)more_input.size + sizeof "{\"b\":0}" - 1;
  uint32_t index_at = SUMMARY_AT + summary_bytes, page_at = index_at + 8 + POSITIONS * 20;
  start_tiff();
  put_uint(&input, 54773648 | (uint64_t)index_at << 32, 24);
  put_uint(&input, 2355492 | (uint64_t)summary_bytes << 32, 8);
  CHECK_OK(dt_buffer_printf(&input, "{%s\"b\":0}", (char *)more_input.data));
  put_uint(&input, 3453623 | (uint64_t)POSITIONS << 32, 8);
  for (uint64_t position = 0; position < POSITIONS; position++) {
    put_uint(&input, 0, 12);
    put_uint(&input, position | (uint64_t)page_at << 32, 8);
  }
  add_pages(1, NULL, 0, false);
  CHECK_OK(open_input("a.tif"));
  CHECK(dt_image_count(dataset) == POSITIONS);
}

/* XML */

#define PIXELS "<Pixels Type='uint8' SizeX='1' SizeY='1'/>"

static void entities_that_expand(void) {
  add("<!DOCTYPE OME [<!ENTITY e0 'ha'>");
  for (int i = 0; i < 40; i++)
    CHECK_OK(dt_buffer_printf(&input, "<!ENTITY e%d '&e%d;&e%d;'>", i + 1, i, i));
  add("]><OME Creator='&e40;'/>");
  CHECK_FAILS(open_input("a.ome"), DT_LIMIT, "entities");
}

static void deep_xml(void) {
  add("<OME>");
  repeat(&input, "<Image>", 1000000);
  CHECK_FAILS(open_input("a.ome"), DT_LIMIT, "deeper");
}

static void nested_light_sources_of_an_old_schema(void) {
  enum { DEPTH = DT_MAX_XML_DEPTH - 2 };
  add("<OME><Image>" PIXELS "</Image>");
  for (uint32_t i = 0; i < DEPTH * DT_MAX_XML_ATTRIBUTES; i++) {
    add(i % DT_MAX_XML_ATTRIBUTES ? "" : "<LightSource");
    CHECK_OK(dt_buffer_printf(&input, " a%u=''", i));
    add((i + 1) % DT_MAX_XML_ATTRIBUTES ? "" : ">");
  }
  add("<Laser/>");
  repeat(&input, "</LightSource>", DEPTH);
  add("</OME>");
  CHECK_OK(open_input("a.ome"));
  CHECK(dt_image_count(dataset) == 1);
}

static void shapes_that_share_a_long_name(void) {
  add("<OME><Image>" PIXELS "<ROIRef ID='R'/></Image><ROI ID='R' Name='");
  add_megabyte();
  add("'><Union>");
  repeat(&input, "<Point/>", 10000);
  add("</Union></ROI></OME>");
  CHECK_OK(open_input("a.ome"));
  CHECK_FAILS(ask(describe_rois), DT_LIMIT, "repeat");
}

static void fields_that_share_a_long_name(void) {
  add("<OME><Image ID='I' Name='");
  add_megabyte();
  add("'>" PIXELS "</Image><Plate><Well Row='0' Column='0'>");
  repeat(&input, "<WellSample><ImageRef ID='I'/></WellSample>", 10000);
  add("</Well></Plate></OME>");
  CHECK_OK(open_input("a.ome"));
  CHECK_FAILS(ask(describe_well), DT_LIMIT, "repeat");
}

/* Zarr */

static void deep_json(void) {
  add("\f.zattrs\n");
  repeat(&input, "{\"a\":", 1000000);
  CHECK_FAILS(open_store(), DT_LIMIT, "deeper");
}

static void wells_that_share_their_fields(void) {
  add("\f.zattrs\n{\"plate\":{\"rows\":[\"A\"],\"columns\":[\"1\"],\"wells\":[");
  repeat(&input, "{\"path\":\"A/1\"},", 10000);
  add("{}]}}\fA/1/.zattrs\n{\"well\":{\"images\":[");
  repeat(&input, "{\"path\":0},", 10000);
  add("{\"path\":0}]}}\fA/1/0/.zattrs\n{" MULTISCALES "}" LEVEL("A/1/0/0/") LEVEL("A/1/0/1/"));
  CHECK_OK(open_store());
  CHECK_OK(ask(describe_well));
  CHECK_FAILS(ask(describe_metadata), DT_LIMIT, "more fields");
}

/* The peak of memory is the process's, so cases must come in the order of their caps. */
static void run_capped(void (*run)(void), const char *name, long most_mib) {
  (void)fprintf(stderr, "%s\n", name);
  struct rusage used;
  struct rlimit cpu;
  CHECK(getrusage(RUSAGE_SELF, &used) == 0 && getrlimit(RLIMIT_CPU, &cpu) == 0);
  cpu.rlim_cur = (rlim_t)(used.ru_utime.tv_sec + used.ru_stime.tv_sec + CPU_SECONDS_EACH);
  CHECK(setrlimit(RLIMIT_CPU, &cpu) == 0);
  run();
  CHECK(getrusage(RUSAGE_SELF, &used) == 0 && used.ru_maxrss / 1024 < most_mib);
  dt_close(dataset);
  dataset = NULL;
  dt_buffer_free(&input);
  dt_buffer_free(&more_input);
}

#define RUN(name, most_mib) run_capped(name, #name, most_mib)

int main(void) {
  RUN(a_loop_of_directories, FRUGAL_MIB);
  RUN(a_tile_whose_size_wraps, FRUGAL_MIB);
  RUN(a_decompression_bomb, FRUGAL_MIB);
  RUN(leica_images_after_much_else, FRUGAL_MIB);
  RUN(micro_manager_positions_with_a_long_summary, FRUGAL_MIB);
  RUN(entities_that_expand, FRUGAL_MIB);
  RUN(deep_xml, FRUGAL_MIB);
  RUN(nested_light_sources_of_an_old_schema, FRUGAL_MIB);
  RUN(fields_that_share_a_long_name, FRUGAL_MIB);
  RUN(deep_json, FRUGAL_MIB);
  RUN(wells_that_share_their_fields, GREEDY_MIB);
  RUN(pages_that_share_a_long_list_of_depths, GREEDY_MIB);
  RUN(pages_that_share_a_padded_description, GREEDY_MIB);
  RUN(shapes_that_share_a_long_name, GREEDY_MIB);
  RUN(tiles_that_share_huge_tables, GREEDY_MIB);
  return 0;
}
