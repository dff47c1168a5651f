#include "formats/detect.h"

#include <string.h>

#include "base/limits.h"
#include "base/text.h"
#include "containers/tiff/tiff.h"

enum { MAX_ENTRY_TRIES = 32 };

typedef struct dt_detection {
  char key[DT_MAX_KEY_BYTES], folder[DT_MAX_KEY_BYTES];
  dt_probe probe;
} dt_detection;

#define EACH_FORMAT(known) for (const dt_known_format *(known) = dt_known_formats; (known)->signs; (known)++)

static dt_status hand_over(dt_dataset *dataset, const dt_known_format *known) {
  dataset->needed_module = known->module;
  return dt_fail(DT_UNSUPPORTED, "this source needs the module %s", known->module);
}

static dt_status open_as(dt_dataset *dataset, const dt_known_format *known) {
  const dt_format *format = known->format;
  if (!format)
    return hand_over(dataset, known);
  dataset->listed.size = 0;
  if (dataset->format != format)
    dataset->format_name = format->name;
  dataset->format = format;
  return format->open(dataset, &dataset->detection->probe);
}

typedef struct name_hint {
  const dt_known_format *known; /* NULL if the name suggests nothing */
  dt_name_kind kind;
  size_t place; /* among the endings of all formats */
} name_hint;

static name_hint hint_of(const char *key) {
  const char *slash = strrchr(key, '/'), *name = slash ? slash + 1 : key;
  size_t place = 0;
  EACH_FORMAT(known) {
    for (const dt_ending *ending = known->signs->endings; ending && ending->text; ending++, place++)
      if (ending->kind == DT_NAMES_MARKER ? strcmp(name, ending->text) == 0
                                          : dt_ends_with(name, ending->text))
        return (name_hint){known, ending->kind, place};
  }
  return (name_hint){.kind = DT_NAMES_ANYTHING};
}

static bool reads_folders(const dt_known_format *known) {
  for (const dt_ending *ending = known->signs->endings; ending && ending->text; ending++)
    if (ending->kind == DT_NAMES_FOLDER)
      return true;
  return false;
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
  dt_status status = dt_read_some(probe->file, 0, DT_HEAD_BYTES, &probe->head);
  *claimed = status != DT_NOT_FOUND;
  DT_TRY(status);
  bool is_tiff = dt_tiff_has_signature(probe->head);
  if (is_tiff && dt_tiff_prober)
    DT_TRY(dt_tiff_prober(dataset, probe));
  EACH_FORMAT(known) {
    /* A module that cannot look into a TIFF leaves it to the one that takes any. */
    if (is_tiff && !dt_tiff_prober ? known->signs == &dt_tiff_signs : known->signs->detect(probe))
      return open_as(dataset, known);
  }
  *claimed = false;
  return refuse(probe->head);
}

static dt_status try_folder(dt_dataset *dataset, const char *key, bool *claimed) {
  dt_status status = DT_NOT_FOUND;
  *claimed = false;
  EACH_FORMAT(known) {
    /* A dropped file's format may be half-way through opening, and the state is then that format's. */
    if (*claimed || !reads_folders(known) || (dataset->state && dataset->format != known->format))
      continue;
    aim_probe(dataset->detection, key);
    status = open_as(dataset, known);
    *claimed = status != DT_NOT_FOUND || dataset->state;
  }
  return status;
}

/* Among dropped files, lower is tried first: those with a known ending, the shallowest, the likeliest. */
static uint64_t entry_rank(const char *key) {
  uint64_t depth = 0;
  for (const char *at = key; *at; at++)
    depth += *at == '/';
  name_hint hint = hint_of(key);
  /* macOS leaves a file "._NAME" beside each file on a disk of another kind. */
  if (!hint.known || hint.kind == DT_NAMES_FOLDER || strncmp(key, "._", 2) == 0 || strstr(key, "/._"))
    return 1ULL << 48 | depth;
  return depth << 32 | (uint64_t)hint.kind << 16 | (hint.kind == DT_NAMES_MARKER ? 0 : hint.place);
}

static bool comes_before(const char *key, const char *other) {
  uint64_t rank = entry_rank(key), other_rank = entry_rank(other);
  return rank != other_rank ? rank < other_rank : strcmp(key, other) < 0;
}

/* The best key of the listing that comes after `previous`, which may be NULL. */
static const char *next_entry(dt_bytes keys, const char *previous) {
  if (!keys.size)
    return NULL;
  const char *best = NULL, *end = (const char *)keys.data + keys.size;
  for (const char *key = (const char *)keys.data; key < end; key += strlen(key) + 1)
    if (*key && strlen(key) < DT_MAX_KEY_BYTES && (!previous || comes_before(previous, key)) &&
        (!best || comes_before(key, best)))
      best = key;
  return best;
}

/* Where the files can be listed, a folder without a marker of its own is no format's. */
static bool may_be_formats_folder(dt_bytes keys) {
  const char *best = next_entry(keys, NULL);
  return !best || (hint_of(best).kind == DT_NAMES_MARKER && !strchr(best, '/'));
}

static dt_status try_listing(dt_dataset *dataset, dt_bytes keys, bool *claimed) {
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
  /* A module that has been handed the source does not hand it back on the strength of its name. */
  name_hint hint = hint_of(key);
  if (hint.kind == DT_NAMES_FOLDER && hint.known->format) {
    dt_status status = try_folder(dataset, key, &claimed);
    if (claimed)
      return status;
  }
  dt_status status = try_file(dataset, key, &claimed);
  /* Hosts answer a folder's URL with an error or a page; any other bytes are a file's. */
  dt_bytes head = dataset->detection->probe.head;
  if (claimed || (head.size && !is_web_page(head)))
    return status;
  dt_bytes keys = {0};
  if (!key[0])
    DT_TRY(dt_files_list(dataset->files, &keys));
  if (may_be_formats_folder(keys))
    status = try_folder(dataset, key, &claimed);
  if (!claimed)
    status = try_listing(dataset, keys, &claimed);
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
