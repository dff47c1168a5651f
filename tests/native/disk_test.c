/* A Zarr array in the file system: which of its missing chunks read as fill. */
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "check.h"
#include "deeptile.h"

static dt_status read_chunk(dt_dataset *dataset, uint32_t row, uint32_t column, uint8_t *value) {
  return dt_read_region(dataset, 0, (dt_plane){0}, (dt_box){column, row, 1, 1}, value, 1);
}

int main(void) {
  char folder[] = "/tmp/deeptile-disk-XXXXXX";
  CHECK(mkdtemp(folder) && chdir(folder) == 0);
  FILE *metadata = fopen(".zarray", "w");
  CHECK(metadata);
  CHECK(fputs("{\"zarr_format\":2,\"shape\":[3,2],\"chunks\":[1,1],\"dtype\":\"|u1\",\"order\":\"C\","
              "\"compressor\":null,\"filters\":null,\"fill_value\":7,\"dimension_separator\":\"/\"}",
              metadata) >= 0);
  CHECK(fclose(metadata) == 0);
  CHECK(mkdir("0", 0700) == 0 && symlink("elsewhere", "0/0") == 0 && symlink("elsewhere", "1") == 0);

  dt_dataset *dataset;
  CHECK_OK(dt_open(folder, &dataset));
  uint8_t values[2] = {0};
  CHECK_FAILS(read_chunk(dataset, 0, 0, values), DT_NOT_FOUND, "0/0 is a link to nothing");
  CHECK_FAILS(read_chunk(dataset, 1, 0, values), DT_NOT_FOUND, "1 is a link to nothing");
  CHECK_OK(read_chunk(dataset, 0, 1, &values[0]));
  CHECK_OK(read_chunk(dataset, 2, 0, &values[1]));
  CHECK(values[0] == 7 && values[1] == 7);
  dt_close(dataset);

  CHECK(!unlink("0/0") && !rmdir("0") && !unlink("1") && !unlink(".zarray") && !rmdir(folder));
  return 0;
}
