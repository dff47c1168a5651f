#include "formats/ome/file_set.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/limits.h"

/* Enough for the root element and a BinaryOnly after the customary comment, whereas all of a sibling's XML
 * may take megabytes. */
enum { HEAD_BYTES = 16384 };

static void *lookup(const dt_map *map, const char *key) {
  return *key ? dt_map_get(map, key, strlen(key)) : NULL;
}

static dt_status store(dt_ome_set *set, dt_map *map, const char *key, void *value) {
  return dt_map_put(map, &set->dataset->arena, key, strlen(key), value);
}

/* Writers differ on the prefix. */
static const char *bare_uuid(const char *text) {
  static const char PREFIX[] = "urn:uuid:";
  if (!text)
    return "";
  return strncasecmp(text, PREFIX, strlen(PREFIX)) == 0 ? text + strlen(PREFIX) : text;
}

static bool same_uuid(const char *one, const char *other) {
  return *one && strcasecmp(one, other) == 0;
}

static bool uuids_differ(const char *one, const char *other) {
  return *one && *other && !same_uuid(one, other);
}

static const char *base_name(const char *name) {
  const char *base = name;
  for (const char *at = name; *at; at++)
    if (*at == '/' || *at == '\\')
      base = at + 1;
  return base;
}

/* Reads the first lines of the file's XML, if it has any. */
static dt_status read_identity(dt_dataset *dataset, dt_bytes head, dt_ome_file *file) {
  if (dt_tiff_has_signature(head)) {
    DT_TRY(dt_tiff_open(dataset, file->file, &file->tiff));
    DT_TRY(dt_tiff_page(file->tiff, 0, &file->first_page));
    if (!file->first_page)
      return dt_fail(DT_CORRUPT, "the TIFF has no image directory");
    file->index_map.offset = dt_index_map_offset(head);
    uint64_t size = DT_MIN(dt_tag_size(file->first_page, TAG_DESCRIPTION), HEAD_BYTES);
    dt_status status = dt_tag_part(file->first_page, TAG_DESCRIPTION, 0, size, &head);
    if (status == DT_CORRUPT)
      head.size = 0;
    else if (status != DT_OK)
      return status;
  }
  dt_arena scratch = {0};
  dt_xml xml = {0};
  head.size = DT_MIN(head.size, HEAD_BYTES);
  bool is_ome = dt_xml_parse(&scratch, NULL, head, &xml) == DT_OK && dt_xml_is(xml.root, "OME");
  file->is_binary_only = is_ome && dt_xml_child(xml.root, "BinaryOnly");
  file->uuid =
      dt_arena_printf(&dataset->arena, "%s", bare_uuid(is_ome ? dt_xml_get(xml.root, "UUID") : NULL));
  dt_arena_free(&scratch);
  return file->uuid ? DT_OK : dt_out_of_memory();
}

static dt_status identify(dt_ome_set *set, const char *key, dt_ome_file **file) {
  *file = dt_map_get(&set->files_by_key, key, strlen(key));
  if (*file)
    return DT_OK;
  dt_dataset *dataset = set->dataset;
  dt_ome_file found = {0};
  dt_bytes head;
  DT_TRY(dt_files_get(dataset->files, key, DT_ABSENCE_PROBED, &found.file));
  DT_TRY(dt_read_some(found.file, 0, HEAD_BYTES, &head));
  dt_status status = read_identity(dataset, head, &found);
  if (status != DT_OK && status != DT_PENDING && set->source)
    dt_prefix_error("%s", key);
  DT_TRY(status);
  if (!(*file = dt_arena_alloc(&dataset->arena, 1, sizeof **file)))
    return dt_out_of_memory();
  **file = found;
  if (!lookup(&set->files_by_uuid, found.uuid))
    DT_TRY(store(set, &set->files_by_uuid, found.uuid, *file));
  return store(set, &set->files_by_key, key, *file);
}

dt_status dt_ome_set_begin(dt_ome_set *set, dt_dataset *dataset, const dt_probe *probe) {
  if (set->source)
    return DT_OK;
  set->dataset = dataset;
  set->folder = probe->folder;
  set->unnamed.name = set->unnamed.uuid = "";
  dt_ome_file *source;
  DT_TRY(identify(set, probe->key, &source));
  set->source = set->master = source;
  return DT_OK;
}

/* Old writers left absolute paths, of which only the last part can still hold. */
static dt_status key_for(const dt_ome_set *set, const char *name, char *key) {
  if (name[0] == '/' || strchr(name, '\\') || strstr(name, ":/"))
    name = base_name(name);
  const char *master = dt_file_key(set->master->file) + strlen(set->folder);
  master += *master == '/';
  char path[DT_MAX_KEY_BYTES];
  if (snprintf(path, sizeof path, "%.*s%s", (int)(base_name(master) - master), master, name) >=
      (int)sizeof path)
    return dt_fail(DT_CORRUPT, "the file name \"%.200s\" is too long", name);
  DT_TRY(dt_resolve_key(set->folder, path, key));
  return strcmp(key, set->folder) != 0 ? DT_OK : dt_fail(DT_NOT_FOUND, "\"%.200s\" names no file", name);
}

static dt_status identify_by_name(dt_ome_set *set, const char *name, dt_ome_file **file) {
  char key[DT_MAX_KEY_BYTES];
  DT_TRY(key_for(set, name, key));
  return identify(set, key, file);
}

static bool is_files_fault(dt_status status) {
  return status == DT_NOT_FOUND || status == DT_CORRUPT || status == DT_UNSUPPORTED;
}

static bool may_be_ome(const char *key) {
  static const char *const MARKS[] = {".tif", ".tf2", ".tf8", ".btf", ".ome", ".xml"};
  for (const char *dot = strchr(base_name(key), '.'); dot; dot = strchr(dot + 1, '.'))
    for (size_t i = 0; i < DT_COUNT(MARKS); i++)
      if (strncasecmp(dot, MARKS[i], strlen(MARKS[i])) == 0)
        return true;
  return false;
}

/* Looks through the folder for a renamed file, going on where the last search stopped. *file may be NULL. */
static dt_status search(dt_ome_set *set, const char *uuid, dt_ome_file **file) {
  *file = lookup(&set->files_by_uuid, uuid);
  if (*file || !*uuid)
    return DT_OK;
  dt_bytes keys;
  DT_TRY(dt_files_list(set->dataset->files, &keys));
  while (!*file && set->searched_bytes < keys.size) {
    const char *key = (const char *)keys.data + set->searched_bytes;
    dt_ome_file *other;
    dt_status status = may_be_ome(key) ? identify(set, key, &other) : DT_OK;
    if (status != DT_OK && !is_files_fault(status))
      return status;
    set->searched_bytes += strlen(key) + 1;
    *file = lookup(&set->files_by_uuid, uuid);
  }
  return DT_OK;
}

/* The file with this UUID, whatever its name; failing that, the one with this name, whatever its UUID. */
static dt_status find_file(dt_ome_set *set, const char *name, const char *uuid, dt_ome_file **file) {
  dt_status status = *name ? identify_by_name(set, name, file) : DT_NOT_FOUND;
  if (status == DT_OK ? !uuids_differ((*file)->uuid, uuid) : !is_files_fault(status))
    return status;
  dt_ome_file *renamed;
  DT_TRY(search(set, uuid, &renamed));
  if (renamed) {
    *file = renamed;
    return DT_OK;
  }
  /* Asking again restores the message that the search may have replaced. */
  return *name ? identify_by_name(set, name, file)
               : dt_fail(DT_NOT_FOUND,
                         "the OME-XML gives no FileName, and no file at hand has the UUID \"%.80s\"", uuid);
}

dt_status dt_ome_find_master(dt_ome_set *set, const dt_xml_node *binary_only, dt_ome_file **master) {
  const char *name = dt_xml_get(binary_only, "MetadataFile"),
             *uuid = bare_uuid(dt_xml_get(binary_only, "UUID"));
  /* Some writers repeat the file's own UUID here. */
  if (same_uuid(uuid, set->source->uuid))
    uuid = "";
  DT_TRY(find_file(set, name ? name : "", uuid, master));
  if (uuids_differ((*master)->uuid, uuid))
    dt_warn(set->dataset,
            "%s does not have the UUID that this file expects of its metadata; it is used anyway",
            dt_file_key((*master)->file));
  return DT_OK;
}

dt_status dt_ome_add_member(dt_ome_set *set, const dt_xml_node *uuid_node, dt_ome_member **member) {
  const char *name = dt_xml_get(uuid_node, "FileName"), *uuid = bare_uuid(uuid_node ? uuid_node->text : NULL);
  name = name ? name : "";
  if (!*name && !*uuid) {
    *member = &set->unnamed;
    return DT_OK;
  }
  *member = *name ? lookup(&set->members_by_name, name) : lookup(&set->members_by_uuid, uuid);
  if (*member) {
    if (*name && (*member)->uuid != uuid && uuids_differ((*member)->uuid, uuid))
      (*member)->uuid = ""; /* one file, several UUIDs */
    return DT_OK;
  }
  dt_ome_member *added = dt_arena_alloc(&set->dataset->arena, 1, sizeof *added);
  if (!added)
    return dt_out_of_memory();
  *added = (dt_ome_member){.name = name, .uuid = uuid, .next = set->members};
  *member = set->members = added;
  dt_ome_member *twin = lookup(&set->members_by_uuid, uuid);
  if (twin && *twin->name)
    twin->uuid = added->uuid = ""; /* one UUID, several files */
  else
    DT_TRY(store(set, &set->members_by_uuid, uuid, added));
  return store(set, &set->members_by_name, name, added);
}

static bool is_named(const dt_ome_set *set, const dt_ome_member *member, const dt_ome_file *file) {
  char key[DT_MAX_KEY_BYTES];
  return *member->name && key_for(set, member->name, key) == DT_OK &&
         strcmp(key, dt_file_key(file->file)) == 0;
}

dt_ome_member *dt_ome_member_of(const dt_ome_set *set, const dt_ome_file *file) {
  dt_ome_member *member = set->members;
  while (member && member->file != file)
    member = member->next;
  return member;
}

bool dt_ome_is_renamed(const dt_ome_set *set, const dt_ome_file *file) {
  const dt_ome_member *member = dt_ome_member_of(set, file);
  return member && *member->name && !is_named(set, member, file);
}

static dt_status recognise(dt_ome_set *set, dt_ome_file *file) {
  dt_ome_member *by_name = NULL, *by_uuid = NULL;
  for (dt_ome_member *member = set->members; member; member = member->next) {
    if (same_uuid(member->uuid, file->uuid) && (!by_uuid || *member->name))
      by_uuid = member;
    if (is_named(set, member, file) && (!by_name || member == by_uuid))
      by_name = member;
  }
  if (by_uuid && by_name && by_uuid != by_name) {
    /* Either files have swapped names, or the writer gave them all the same XML. */
    dt_ome_file *other;
    dt_status status = identify_by_name(set, by_uuid->name, &other);
    if (status != DT_OK && !is_files_fault(status))
      return status;
    if (status == DT_OK && same_uuid(other->uuid, file->uuid))
      by_uuid = NULL;
  }
  if (by_uuid) {
    by_uuid->file = file;
  } else if (by_name) {
    by_name->file = file;
    set->distrusts_uuids |= uuids_differ(by_name->uuid, file->uuid);
  }
  return DT_OK;
}

/* The one member of a file that refers to no other, whose name may well have changed. */
static dt_ome_member *lone_member(const dt_ome_set *set) {
  bool is_lone = set->members && !set->members->next && !set->unnamed.page_count && set->master->tiff;
  return is_lone ? set->members : NULL;
}

dt_status dt_ome_set_settle(dt_ome_set *set) {
  if (set->source->tiff) {
    set->unnamed.file = set->source;
    DT_TRY(recognise(set, set->source));
  }
  if (set->master->tiff && set->master != set->source) {
    set->unnamed.file = set->master;
    DT_TRY(recognise(set, set->master));
  }
  dt_ome_member *lone = lone_member(set);
  if (lone && !lone->file && !uuids_differ(lone->uuid, set->master->uuid))
    lone->file = set->master;
  if (set->distrusts_uuids && !lone)
    dt_warn(set->dataset, "The UUIDs in the OME-XML do not match the files; names alone are used");
  return DT_OK;
}

static dt_status check_member(const dt_ome_set *set, const dt_ome_member *member, const dt_ome_file *file) {
  const char *key = dt_file_key(file->file);
  if (!file->tiff)
    return dt_fail(DT_CORRUPT, "%s is not a TIFF", key);
  if (set->distrusts_uuids || !uuids_differ(file->uuid, member->uuid))
    return DT_OK;
  /* Companions are often written afterwards, with made-up UUIDs, for files that know nothing of them. */
  if (!set->master->tiff && !file->is_binary_only && !lookup(&set->members_by_uuid, file->uuid)) {
    dt_warn(set->dataset,
            "A file does not have the UUID that the companion file gives it; its name is trusted");
    return DT_OK;
  }
  return dt_fail(DT_CORRUPT, "%s is not the file that the OME-XML means: its UUID is %.80s instead of %.80s",
                 key, file->uuid, member->uuid);
}

dt_status dt_ome_find_member(dt_ome_set *set, dt_ome_member *member) {
  if (member->file)
    return DT_OK;
  dt_ome_file *file;
  dt_status status = find_file(set, member->name, set->distrusts_uuids ? "" : member->uuid, &file);
  if (status == DT_NOT_FOUND && member == lone_member(set)) {
    dt_warn(set->dataset, "The pixels are taken from the file that holds the OME-XML, because %s",
            dt_last_error());
    member->file = set->master;
    return DT_OK;
  }
  DT_TRY(status);
  DT_TRY(check_member(set, member, file));
  member->file = file;
  return DT_OK;
}
