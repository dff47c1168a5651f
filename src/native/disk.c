/* Datasets in the file system. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/limits.h"
#include "native/reader.h"

#define CACHE_BYTES (32 * DT_MIB)

typedef struct disk {
  int folder; /* a descriptor */
  dt_buffer listing;
} disk;

static dt_status system_failure(const char *name) {
  return dt_fail(errno == ENOENT || errno == ENOTDIR ? DT_NOT_FOUND : DT_IO, "%s: %s", name, strerror(errno));
}

static dt_status list_folder(disk *self) {
  int descriptor = openat(self->folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  DIR *folder = descriptor < 0 ? NULL : fdopendir(descriptor);
  if (!folder) {
    if (descriptor >= 0)
      close(descriptor);
    return dt_fail(DT_NOT_FOUND, "the folder cannot be listed");
  }
  dt_status status = DT_OK;
  self->listing.size = 0;
  for (const struct dirent *entry; status == DT_OK && (entry = readdir(folder));)
    if (entry->d_type != DT_DIR)
      status = dt_buffer_append(&self->listing, entry->d_name, strlen(entry->d_name) + 1);
  closedir(folder);
  return status;
}

static dt_status file_size(void *context, const char *key, uint64_t *size) {
  disk *self = context;
  if (strcmp(key, DT_LISTING_KEY) == 0) {
    DT_TRY(list_folder(self));
    *size = self->listing.size;
    return DT_OK;
  }
  struct stat facts;
  if (fstatat(self->folder, key, &facts, 0) != 0)
    return system_failure(key);
  *size = (uint64_t)facts.st_size;
  return S_ISREG(facts.st_mode) ? DT_OK : dt_fail(DT_NOT_FOUND, "%s is not a file", key);
}

/* git-annex leaves links to nothing for content that has not been fetched. */
static dt_status confirm_absent(void *context, const char *key) {
  const disk *self = context;
  char entry[DT_MAX_KEY_BYTES];
  struct stat facts;
  (void)snprintf(entry, sizeof entry, "%s", key);
  while (fstatat(self->folder, entry, &facts, AT_SYMLINK_NOFOLLOW) != 0) {
    char *slash = strrchr(entry, '/');
    if (!slash)
      return DT_OK;
    *slash = 0;
  }
  bool is_broken = S_ISLNK(facts.st_mode) && fstatat(self->folder, entry, &facts, 0) != 0;
  return is_broken ? dt_fail(DT_NOT_FOUND, "%s is a link to nothing", entry) : DT_OK;
}

static dt_status read_range(void *context, const char *key, uint64_t offset, uint8_t *data, size_t size) {
  disk *self = context;
  if (strcmp(key, DT_LISTING_KEY) == 0) {
    memcpy(data, self->listing.data + offset, size);
    return DT_OK;
  }
  int file = openat(self->folder, key, O_RDONLY | O_CLOEXEC);
  if (file < 0)
    return system_failure(key);
  dt_status status = DT_OK;
  for (size_t done = 0; done < size && status == DT_OK;) {
    ssize_t count = pread(file, data + done, size - done, (off_t)(offset + done));
    if (count > 0)
      done += (size_t)count;
    else if (count == 0)
      status = dt_fail(DT_IO, "%s became shorter while it was read", key);
    else if (errno != EINTR)
      status = system_failure(key);
  }
  close(file);
  return status;
}

static void close_disk(void *context) {
  disk *self = context;
  close(self->folder);
  dt_buffer_free(&self->listing);
  free(self);
}

/* Opens the folder that `path` is or lies in, and points *key at the rest of the path. */
static dt_status open_folder(const char *path, int *folder, const char **key) {
  *key = "";
  *folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (*folder >= 0)
    return DT_OK;
  const char *slash = strrchr(path, '/');
  *key = slash ? slash + 1 : path;
  char *parent = slash ? strndup(path, (size_t)(*key - path)) : strdup(".");
  if (!parent)
    return dt_out_of_memory();
  *folder = open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  dt_status status = *folder < 0 ? system_failure(path) : DT_OK;
  free(parent);
  return status;
}

dt_status dt_open(const char *path, dt_dataset **dataset) {
  *dataset = NULL;
  int folder;
  const char *key;
  DT_TRY(open_folder(path, &folder, &key));
  disk *self = calloc(1, sizeof *self);
  if (!self) {
    close(folder);
    return dt_out_of_memory();
  }
  self->folder = folder;
  dt_reader reader = {.size = file_size,
                      .read = read_range,
                      .confirm_absent = confirm_absent,
                      .context = self,
                      .cache_bytes = CACHE_BYTES};
  dt_status status = dt_open_reader(&reader, key, dataset);
  if (status != DT_OK)
    close_disk(self);
  else
    status = dt_on_close(*dataset, close_disk, self);
  if (status != DT_OK) {
    dt_close(*dataset);
    *dataset = NULL;
    dt_prefix_error("%s", path);
  }
  return status;
}
