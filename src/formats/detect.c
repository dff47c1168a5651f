/* Finding out what the source is. */
#include "formats/formats.h"

#include <string.h>

#include "base/limits.h"
#include "base/text.h"
#include "containers/tiff/tiff.h"
#include "formats/zarr/store.h"

enum { HEAD_BYTES = 65536, MAX_ENTRY_TRIES = 32 };

typedef struct dt_detection {
  char key[DT_MAX_KEY_BYTES], folder[DT_MAX_KEY_BYTES];
  dt_probe probe;
} dt_detection;

static dt_status open_as(dt_dataset *dataset, const dt_format *format) {
  dataset->listed.size = 0;
  if (dataset->format != format)
    dataset->format_name = format->name;
  dataset->format = format;
  return format->open(dataset, &dataset->detection->probe);
}

static void aim_probe(dt_detection *detection, const char *key) {
  const char *slash = strrchr(key, '/');
  size_t folder_length = slash ? (size_t)(slash - key) : 0;
  memcpy(detection->key, key, strlen(key) + 1);
  memcpy(detection->folder, key, folder_length);
  detection->folder[folder_length] = 0;
  detection->probe =
      (dt_probe){.key = detection->key, .folder = detection->folder, .description = "", .software = ""};
}

/* A text that cannot be read is left out: it must not keep the pixels from anyone. */
static dt_status read_text(dt_dataset *dataset, const dt_page *page, uint16_t tag, const char **text) {
  dt_status status = dt_tag_text(page, tag, text);
  if (status != DT_CORRUPT)
    return status;
  dt_warn(
      dataset,
      "TIFF tag %u, which may say what the pages mean, cannot be read, so this is read as a plain TIFF: %s",
      tag, dt_last_error());
  *text = "";
  return DT_OK;
}

static dt_status probe_tiff(dt_dataset *dataset, dt_probe *probe) {
  DT_TRY(dt_tiff_open(dataset, probe->file, &probe->tiff));
  DT_TRY(dt_tiff_page(probe->tiff, 0, &probe->first_page));
  if (!probe->first_page)
    return dt_fail(DT_CORRUPT, "the TIFF has no image directory; it may not have been written to its end");
  dt_tiff_foresee_first_screen(probe->tiff);
  dt_status description = read_text(dataset, probe->first_page, TAG_DESCRIPTION, &probe->description);
  DT_TRY(read_text(dataset, probe->first_page, TAG_SOFTWARE, &probe->software));
  return description;
}

static bool is_web_page(dt_bytes head) {
  static const char *const MARKS[] = {"<!DOCTYPE html", "<!doctype html", "<!DOCTYPE HTML", "<html", "<HTML"};
  head.size = DT_MIN(head.size, 1024);
  for (size_t i = 0; i < DT_COUNT(MARKS); i++)
    if (dt_find(head, MARKS[i]))
      return true;
  return false;
}

static dt_status refuse(dt_bytes head) {
  if (!head.size)
    return dt_fail(DT_UNSUPPORTED, "the file is empty");
  if (is_web_page(head))
    return dt_fail(DT_UNSUPPORTED, "this is a web page (HTML), perhaps a login page, and not an image; "
                                   "link to the file itself, and send credentials if it needs them");
  if (dt_starts_with(head, "version https://git-lfs"))
    return dt_fail(DT_UNSUPPORTED, "this is a Git LFS pointer, and not the image; link to the file itself");
  if (dt_starts_with(head, "\xff\xd8\xff") || dt_starts_with(head, "\x89PNG"))
    return dt_fail(DT_UNSUPPORTED,
                   "this is a %s picture, not a TIFF; make a pyramid of it with: "
                   "vips tiffsave IN OUT.tif --tile --pyramid --compression jpeg",
                   head.data[0] == 0xff ? "JPEG" : "PNG");
  return dt_fail(DT_UNSUPPORTED, "this is not a TIFF, ZIF, OME-XML or Zarr file");
}

/* Each way of trying gives the outcome of opening if *claimed, and else why there is nothing to open. */

static dt_status try_file(dt_dataset *dataset, const char *key, bool *claimed) {
  aim_probe(dataset->detection, key);
  dt_probe *probe = &dataset->detection->probe;
  DT_TRY(dt_files_get(dataset->files, key, DT_ABSENCE_PROBED, &probe->file));
  dt_status status = dt_read_some(probe->file, 0, HEAD_BYTES, &probe->head);
  *claimed = status != DT_NOT_FOUND;
  DT_TRY(status);
  if (dt_tiff_has_signature(probe->head))
    DT_TRY(probe_tiff(dataset, probe));
  for (const dt_format *const *format = dt_formats; *format; format++)
    if ((*format)->detect(probe))
      return open_as(dataset, *format);
  *claimed = false;
  return refuse(probe->head);
}

static dt_status try_folder(dt_dataset *dataset, const char *key, bool *claimed) {
  /* A dropped file's format may be half-way through opening, and the state is then that format's. */
  *claimed = false;
  if (dataset->state && dataset->format != &dt_zarr_format)
    return DT_NOT_FOUND;
  aim_probe(dataset->detection, key);
  dt_status status = open_as(dataset, dt_folder_format);
  *claimed = status != DT_NOT_FOUND || dataset->state;
  return status;
}

/* Among dropped files, lower is tried first: the shallowest, then what describes the others, then images. */
static size_t entry_rank(const char *key) {
  static const char *const ENDINGS[] = {".companion.ome", ".ome.tif", ".ome.tiff", ".tif",    ".tiff",
                                        ".zif",           ".svs",     ".ndpi",     ".qptiff", ".btf",
                                        ".ozx",           ".ome",     ".ome.xml",  ".zip"};
  size_t depth = 0, kind = 0;
  for (const char *at = key; *at; at++)
    depth += *at == '/';
  /* macOS leaves a file "._NAME" beside each file on a disk of another kind. */
  if (strncmp(key, "._", 2) == 0 || strstr(key, "/._"))
    kind = DT_COUNT(ENDINGS) + 1;
  else if (!dt_zarr_is_metadata(key))
    for (kind = 1; kind <= DT_COUNT(ENDINGS) && !dt_ends_with(key, ENDINGS[kind - 1]);)
      kind++;
  return kind > DT_COUNT(ENDINGS) ? DT_MAX_KEY_BYTES * DT_COUNT(ENDINGS) * 2 + depth
                                  : depth * (DT_COUNT(ENDINGS) + 1) + kind;
}

static bool comes_before(const char *key, const char *other) {
  size_t rank = entry_rank(key), other_rank = entry_rank(other);
  return rank != other_rank ? rank < other_rank : strcmp(key, other) < 0;
}

/* The best key of the listing that comes after `previous`, which may be NULL. */
static const char *next_entry(dt_bytes keys, const char *previous) {
  const char *best = NULL, *end = (const char *)keys.data + keys.size;
  for (const char *key = (const char *)keys.data; key < end; key += strlen(key) + 1)
    if (*key && strlen(key) < DT_MAX_KEY_BYTES && (!previous || comes_before(previous, key)) &&
        (!best || comes_before(key, best)))
      best = key;
  return best;
}

static dt_status try_listing(dt_dataset *dataset, bool *claimed) {
  dt_bytes keys;
  *claimed = true;
  DT_TRY(dt_files_list(dataset->files, &keys));
  const char *key = NULL;
  int tries = 0;
  dt_status status = DT_NOT_FOUND;
  for (; tries < MAX_ENTRY_TRIES && (key = next_entry(keys, key)); tries++) {
    status = try_file(dataset, key, claimed);
    if (*claimed)
      return status;
  }
  *claimed = tries > 0;
  return tries > 1 ? dt_fail(DT_UNSUPPORTED, "none of these files is a TIFF, ZIF, OME-XML or Zarr image")
                   : status;
}

static dt_status find_and_open(dt_dataset *dataset) {
  const char *key = dataset->source_key;
  bool claimed = false;
  if (dt_zarr_name_hint(key) && !dt_zarr_is_metadata(key)) {
    dt_status status = try_folder(dataset, key, &claimed);
    if (claimed)
      return status;
  }
  dt_status status = try_file(dataset, key, &claimed);
  /* Hosts answer a folder's URL with an error or a page; any other bytes are a file's. */
  dt_bytes head = dataset->detection->probe.head;
  if (claimed || (head.size && !is_web_page(head)))
    return status;
  status = try_folder(dataset, key, &claimed);
  if (!claimed && !key[0])
    status = try_listing(dataset, &claimed);
  /* If there is nothing, the source's own failure says the most. */
  return claimed ? status : try_file(dataset, key, &claimed);
}

dt_status dt_open_source(dt_dataset *dataset) {
  if (strlen(dataset->source_key) >= DT_MAX_KEY_BYTES)
    return dt_fail(DT_LIMIT, "the file name is longer than the limit of %u bytes", DT_MAX_KEY_BYTES);
  if (!dataset->detection)
    dataset->detection = dt_arena_alloc(&dataset->arena, 1, sizeof *dataset->detection);
  return dataset->detection ? find_and_open(dataset) : dt_out_of_memory();
}
