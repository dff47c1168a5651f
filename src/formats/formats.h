/* Every format, and what each gives so that it can be told from the others. */
#ifndef DT_FORMATS_FORMATS_H
#define DT_FORMATS_FORMATS_H

#include "model/format.h"

/* A line for each format: its name in C, and the locator module that holds it in wasm. They are asked in this
 * order, so the more particular come first: an OME-TIFF may carry a vendor's tags too. */
#define DT_FORMATS(X)                                                                                        \
  X(ome_tiff, ome)                                                                                           \
  X(svs, vendors)                                                                                            \
  X(ndpi, vendors)                                                                                           \
  X(qptiff, vendors)                                                                                         \
  X(imagej, tiff)                                                                                            \
  X(ndtiff, vendors)                                                                                         \
  X(instrument, vendors)                                                                                     \
  X(xml_slide, vendors)                                                                                      \
  X(tiff, tiff)                                                                                              \
  X(ome_xml, ome)                                                                                            \
  X(zarr, zarr)

/* What is known of the source when formats are asked whether it is theirs. */
struct dt_probe {
  const char *key;    /* of the source; "" for the dataset's folder itself */
  const char *folder; /* the key of the folder that holds it, often "" */
  dt_file *file;      /* NULL if the source is to be tried as a folder */
  dt_bytes head;      /* the file's first bytes, up to 64 KiB; valid in `detect` and `open` only */

  /* For a TIFF; else NULL and "". The texts are UTF-8 and stay until the dataset closes. */
  struct dt_tiff *tiff;
  const struct dt_page *first_page;
  const char *description, *software;
};

/* What a name suggests. Among dropped files, those of an earlier kind are tried first. */
typedef enum dt_name_kind {
  DT_NAMES_MARKER, /* a whole name: a file that shows its folder to be of this format */
  DT_NAMES_SET,    /* a file that may lead to the others */
  DT_NAMES_COMMON_IMAGE,
  DT_NAMES_IMAGE,
  DT_NAMES_ANYTHING, /* a file that often holds no pixels, or is a rare kind */
  DT_NAMES_FOLDER,   /* a format that has such an ending is offered folders too */
} dt_name_kind;

typedef struct dt_ending {
  const char *text; /* NULL ends a list */
  dt_name_kind kind;
} dt_ending;

/* Every locator module has the signs of all formats, so these should lead to little code. */
typedef struct dt_signs {
  /* Looks at the probe and reads nothing more. The first format that says yes gets the source. */
  bool (*detect)(const dt_probe *probe);

  /* May be NULL. Names decide only what is loaded, fetched and tried first. */
  const dt_ending *endings;
} dt_signs;

#define DT_DECLARE_FORMAT(name, locator)                                                                     \
  extern const dt_signs dt_##name##_signs;                                                                   \
  extern const dt_format dt_##name##_format;
DT_FORMATS(DT_DECLARE_FORMAT)

#endif
