/* The byte cache: what it asks for, what it gives back, and the names that it lets through. */
#include "base/limits.h"
#include "check.h"
#include "io/host.h"

enum { FILE_BYTES = 5000 };

static uint8_t byte_at(uint64_t offset) {
  return (uint8_t)(offset * 131 + (offset >> 8));
}

static void supply_range(dt_file *file, dt_part part, uint64_t offset, uint64_t wanted, uint64_t told_size) {
  uint64_t start = part == DT_PART_TAIL ? FILE_BYTES - DT_MIN(wanted, FILE_BYTES) : offset;
  size_t size = start < FILE_BYTES ? (size_t)DT_MIN(wanted, FILE_BYTES - start) : 0;
  uint8_t *data = malloc(size + 1);
  for (size_t i = 0; i < size; i++)
    data[i] = byte_at(start + i);
  CHECK_OK(dt_supply(&(dt_want){file, part, offset, wanted}, data, size, told_size));
}

static void check_bytes(dt_bytes bytes, uint64_t offset, size_t size) {
  CHECK(bytes.size == size);
  for (size_t i = 0; i < size; i++)
    CHECK(bytes.data[i] == byte_at(offset + i));
}

static dt_file *new_file(dt_files **files) {
  dt_file *file;
  *files = dt_files_create();
  CHECK_OK(dt_files_get(*files, "a.tif", DT_ABSENCE_PROBED, &file));
  return file;
}

static void overlapping_supplies_agree_with_a_model(void) {
  for (uint32_t seed = 1; seed <= 40; seed++) {
    dt_files *files;
    dt_file *file = new_file(&files);
    bool held[FILE_BYTES] = {0};
    uint32_t state = seed;
    for (uint32_t round = 1; round < 100; round++) {
      dt_files_begin(files, round);
      uint32_t offset = next_random(&state) % 4700, size = 1 + next_random(&state) % 299;
      supply_range(file, DT_PART_RANGE, offset, size, DT_UNKNOWN_SIZE);
      memset(held + offset, true, size);

      offset = next_random(&state) % 4500;
      size = next_random(&state) % 499;
      dt_bytes bytes;
      bool all_held = !memchr(held + offset, false, size);
      CHECK(dt_read(file, offset, size, &bytes) == (all_held ? DT_OK : DT_PENDING));
      if (all_held)
        check_bytes(bytes, offset, size);
    }
    dt_files_destroy(files);
  }
}

static void wants_are_merged_and_skip_what_is_held(void) {
  dt_files *files;
  dt_file *file = new_file(&files);
  dt_bytes bytes;
  supply_range(file, DT_PART_RANGE, 0, 100, FILE_BYTES);
  CHECK(dt_read(file, 50, 100, &bytes) == DT_PENDING);
  dt_foresee(file, 4900, 1000);
  dt_foresee(file, 140, 60);
  size_t count;
  const dt_want *wants = dt_files_wants(files, &count);
  CHECK(count == 2 && wants[0].offset == 100 && wants[0].size == 100);
  CHECK(wants[1].offset == 4900 && wants[1].size == 100);
  dt_files_destroy(files);
}

static void the_end_is_found_without_a_size(void) {
  dt_files *files;
  dt_file *file = new_file(&files);
  dt_bytes bytes;
  supply_range(file, DT_PART_TAIL, 0, 64, DT_UNKNOWN_SIZE);
  CHECK_OK(dt_read_tail(file, 10, &bytes));
  check_bytes(bytes, FILE_BYTES - 10, 10);
  CHECK(dt_read_tail(file, 65, &bytes) == DT_PENDING);

  supply_range(file, DT_PART_RANGE, 9000, 10, DT_UNKNOWN_SIZE);
  CHECK(dt_file_size(file) == DT_UNKNOWN_SIZE);
  CHECK_FAILS(dt_read(file, 9000, 1, &bytes), DT_CORRUPT, "truncated");
  supply_range(file, DT_PART_RANGE, 4990, 100, DT_UNKNOWN_SIZE);
  CHECK(dt_file_size(file) == FILE_BYTES);
  CHECK_OK(dt_read_some(file, 4995, 100, &bytes));
  check_bytes(bytes, 4995, 5);
  CHECK_FAILS(dt_read(file, UINT64_MAX - 1, 8, &bytes), DT_CORRUPT, "truncated");
  dt_files_destroy(files);
}

static void trimming_drops_the_oldest_but_not_what_a_waiting_call_read(void) {
  dt_files *files;
  dt_file *file = new_file(&files);
  for (uint32_t round = 0; round < 4; round++) {
    dt_files_begin(files, round);
    supply_range(file, DT_PART_RANGE, round * 1000ULL, 1000, FILE_BYTES);
  }
  dt_files_trim(files, 0, 2);
  CHECK(!dt_is_cached(file, 0, 1) && !dt_is_cached(file, 1000, 1) && dt_is_cached(file, 2000, 2000));
  dt_files_destroy(files);
}

static void a_long_range_is_joined_once_in_a_call(void) {
  dt_files *files;
  dt_file *file = new_file(&files);
  for (uint64_t offset = 0; offset < 2 * DT_MIB; offset += DT_MIB) {
    uint8_t *data = malloc(DT_MIB);
    for (size_t i = 0; i < DT_MIB; i++)
      data[i] = byte_at(offset + i);
    CHECK_OK(dt_supply(&(dt_want){file, DT_PART_RANGE, offset, DT_MIB}, data, DT_MIB, 2 * DT_MIB));
  }
  dt_bytes first, again;
  CHECK_OK(dt_read(file, 1, DT_MIB, &first));
  CHECK_OK(dt_read(file, 1, DT_MIB, &again));
  CHECK(again.data == first.data);
  for (uint32_t round = 1; round <= 2; round++) {
    CHECK_OK(dt_read(file, 2, DT_MIB, &again));
    check_bytes(again, 2, DT_MIB);
    dt_files_begin(files, round);
  }
  dt_files_destroy(files);
}

static void names_stay_inside_the_folder(void) {
  char key[DT_MAX_KEY_BYTES];
  CHECK(dt_resolve_key("a/b", "./c//d/../e f#.tif", key) == DT_OK && strcmp(key, "a/b/c/e f#.tif") == 0);
  CHECK(dt_resolve_key("", "c/../d", key) == DT_OK && strcmp(key, "d") == 0);
  CHECK(dt_resolve_key("a", ".", key) == DT_OK && strcmp(key, "a") == 0);
  static const char *const OUTSIDE[] = {"..", "../b/x", "c/../../x", "/etc/x", "C:/x", "..\\x", "http://h/x"};
  for (size_t i = 0; i < DT_COUNT(OUTSIDE); i++)
    CHECK_FAILS(dt_resolve_key("a/b", OUTSIDE[i], key), DT_CORRUPT, "outside");
}

int main(void) {
  overlapping_supplies_agree_with_a_model();
  wants_are_merged_and_skip_what_is_held();
  the_end_is_found_without_a_size();
  trimming_drops_the_oldest_but_not_what_a_waiting_call_read();
  a_long_range_is_joined_once_in_a_call();
  names_stay_inside_the_folder();
  return 0;
}
