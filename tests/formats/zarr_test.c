/* Zarr under the sanitizers, and with bytes that arrive in tiny parts; and the JSON that it reads. */
#include "base/crc32c.h"
#include "base/limits.h"
#include "check.h"
#include "containers/json/json.h"
#include "zarr_samples.h"

static void check_first_image(const memory_file *files) {
  static const size_t SUPPLY_BYTES[] = {0, 7, 61};
  for (size_t i = 0; i < DT_COUNT(SUPPLY_BYTES); i++) {
    dt_dataset *dataset;
    char pixels[8];
    CHECK_OK(open_memory(files, "", SUPPLY_BYTES[i], &dataset));
    CHECK_OK(dt_read_region(dataset, 0, (dt_plane){0}, (dt_box){0, 0, 4, 2}, pixels, sizeof pixels));
    CHECK(memcmp(pixels, "abcdefgh", sizeof pixels) == 0);
    dt_close(dataset);
  }
  exercise_memory(files, "");
}

static void test_samples(void) {
  for (size_t i = 0; i < DT_COUNT(ZARR_SAMPLES); i++) {
    sample_store store;
    split_sample(ZARR_SAMPLES[i], &store);
    check_first_image(store.files);
    for (int deflated = 0; deflated < 2; deflated++) {
      dt_buffer zip = zip_sample(ZARR_SAMPLES[i], deflated);
      check_first_image((memory_file[]){{"", {zip.data, zip.size}}, {0}});
      dt_buffer_free(&zip);
    }
  }
}

static void test_crc32c(void) {
  static const uint8_t ZEROS[32];
  CHECK(dt_crc32c((dt_bytes)SAMPLE("123456789")) == 0xe3069283);
  CHECK(dt_crc32c((dt_bytes){ZEROS, sizeof ZEROS}) == 0x8a9136aa);
}

static void check_reads_as(dt_bytes text, const char *expected) {
  dt_json_document parsed;
  CHECK_OK(dt_json_parse(text, &parsed));
  char *printed = cJSON_PrintUnformatted(parsed.tree);
  CHECK(strcmp(printed, expected) == 0);
  cJSON_free(printed);
  cJSON_Delete(parsed.tree);
}

static void test_json_spellings(void) {
  check_reads_as((dt_bytes)SAMPLE("\xef\xbb\xbf[\"\xc2\xb5\"]\r\n\0\0"), "[\"\xc2\xb5\"]");
  check_reads_as((dt_bytes)SAMPLE("\"\xb5m\""), "\"\xc2\xb5m\"");
  check_reads_as((dt_bytes)SAMPLE("\xff\xfe\"\0\xb5\0\"\0"), "\"\xc2\xb5\"");
  check_reads_as((dt_bytes)SAMPLE("\0\"\xd8\x3d\xdd\x2c\0\""), "\"\xf0\x9f\x94\xac\"");
  check_reads_as((dt_bytes)SAMPLE("\"\\udcb5\\\\ud800\""), "\"\xef\xbf\xbd\\\\ud800\"");
  check_reads_as((dt_bytes)SAMPLE("[NaN,-Infinity,\"\\\" NaN\"]"), "[\"NaN\",\"-Infinity\",\"\\\" NaN\"]");
  check_reads_as((dt_bytes)SAMPLE("[-9007199254740993,0.50000000000000000000]"),
                 "[\"-9007199254740993\",0.5]");
}

static void test_json_refusals(void) {
  dt_json_document parsed;
  CHECK_FAILS(dt_json_parse((dt_bytes)SAMPLE("{\n\"a\":1,\n}"), &parsed), DT_CORRUPT, "line 3");
  CHECK_FAILS(dt_json_parse((dt_bytes)SAMPLE("{}{}"), &parsed), DT_CORRUPT, "line 1");
  CHECK_FAILS(dt_json_parse((dt_bytes)SAMPLE("\"\\ud8"), &parsed), DT_CORRUPT, "line 1");
  uint8_t nested[2 * (DT_MAX_JSON_DEPTH + 1)];
  memset(nested, '[', sizeof nested / 2);
  memset(nested + sizeof nested / 2, ']', sizeof nested / 2);
  CHECK_FAILS(dt_json_parse((dt_bytes){nested, sizeof nested}, &parsed), DT_LIMIT, "deeper");
  CHECK_OK(dt_json_parse((dt_bytes){nested + 1, sizeof nested - 2}, &parsed));
  cJSON_Delete(parsed.tree);
}

int main(void) {
  test_crc32c();
  test_json_spellings();
  test_json_refusals();
  test_samples();
  return 0;
}
