#include <ctype.h>
#include <string.h>

#include "base/limits.h"
#include "io/files.h"

static bool is_absolute(const char *name) {
  bool has_drive = isalpha((unsigned char)name[0]) && name[1] == ':' && name[2] == '/';
  return name[0] == '/' || has_drive || strchr(name, '\\') || strstr(name, "://");
}

dt_status dt_resolve_key(const char *folder, const char *name, char *key) {
  size_t base = strlen(folder), length = base;
  if (base + strlen(name) + 2 > DT_MAX_KEY_BYTES)
    return dt_fail(DT_LIMIT, "a file name is longer than the limit of %u bytes", DT_MAX_KEY_BYTES);
  bool leaves = is_absolute(name);
  memmove(key, folder, base);
  for (const char *part = name; *part && !leaves;) {
    size_t part_length = strcspn(part, "/");
    if (part_length == 2 && part[0] == '.' && part[1] == '.') {
      leaves = length == base;
      while (length > base && key[--length] != '/') {
      }
    } else if (part_length > 1 || (part_length == 1 && part[0] != '.')) {
      if (length)
        key[length++] = '/';
      memcpy(key + length, part, part_length);
      length += part_length;
    }
    part += part_length + (part[part_length] == '/');
  }
  key[length] = 0;
  return leaves ? dt_fail(DT_CORRUPT, "the name \"%.200s\" points outside the dataset's folder", name)
                : DT_OK;
}
