/* The files of an OME-TIFF dataset, and which of them a name and a UUID in the XML mean. */
#ifndef DT_FORMATS_OME_FILE_SET_H
#define DT_FORMATS_OME_FILE_SET_H

#include "containers/tiff/tiff.h"
#include "formats/ome/document.h"
#include "formats/ome/micro_manager.h"

/* A file that exists, as it describes itself. */
typedef struct dt_ome_file {
  dt_file *file;
  dt_tiff *tiff; /* NULL if it is no TIFF */
  const dt_page *first_page;
  const char *uuid; /* "" if it has none */
  bool is_binary_only;
  dt_index_map index_map;
} dt_ome_file;

/* A file as TiffData elements refer to it. */
typedef struct dt_ome_member {
  const char *name, *uuid; /* "" where not given; the UUID also where the XML contradicts itself */
  uint32_t page_count;     /* as far as the XML tells */
  dt_ome_file *file;       /* once it is known; always a TIFF */
  struct dt_ome_member *next;
} dt_ome_member;

typedef struct dt_ome_set {
  dt_dataset *dataset;
  const char *folder;  /* names cannot leave it */
  dt_ome_file *source; /* that was opened */
  dt_ome_file *master; /* that holds the XML; names are relative to it */
  dt_ome_member unnamed, *members;
  dt_map members_by_name, members_by_uuid, files_by_key, files_by_uuid;
  size_t searched_bytes; /* of the folder's listing */
  bool distrusts_uuids;
} dt_ome_set;

/* Sets set->source and set->master from the probe. */
dt_status dt_ome_set_begin(dt_ome_set *set, dt_dataset *dataset, const dt_probe *probe);

/* Finds the file that a BinaryOnly element refers to. */
dt_status dt_ome_find_master(dt_ome_set *set, const dt_xml_node *binary_only, dt_ome_file **master);

/* The member that a UUID element, which may be NULL, refers to. */
dt_status dt_ome_add_member(dt_ome_set *set, const dt_xml_node *uuid, dt_ome_member **member);

/* Once all members are added: recognises those that are the source or the master. */
dt_status dt_ome_set_settle(dt_ome_set *set);

/* The member that a file has been recognised as, or NULL. */
dt_ome_member *dt_ome_member_of(const dt_ome_set *set, const dt_ome_file *file);

/* Whether the XML has another name for that member than the file's. */
bool dt_ome_is_renamed(const dt_ome_set *set, const dt_ome_file *file);

/* Sets member->file. A failure names the file. */
dt_status dt_ome_find_member(dt_ome_set *set, dt_ome_member *member);

#endif
