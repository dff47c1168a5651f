/* TIFFs whose axes are in a microscope's own tags. Their format is "tiff", like that of any other. */
#ifndef DT_FORMATS_TIFF_INSTRUMENTS_H
#define DT_FORMATS_TIFF_INSTRUMENTS_H

#include "formats/tiff/stack.h"

enum { TAG_METAMORPH_PLANES = 33629 };

/* Each adds the file's images to an empty catalog. */
dt_status dt_lay_out_lsm(dt_catalog *catalog, const dt_probe *probe);
dt_status dt_lay_out_metamorph(dt_catalog *catalog, const dt_probe *probe);
dt_status dt_lay_out_scanimage(dt_catalog *catalog, const dt_probe *probe);

/* Warns if a file that was laid out as a plain TIFF is a stack from a writer that keeps axes in its own way.
 */
void dt_warn_of_unread_axes(const dt_catalog *catalog, const dt_probe *probe);

/* Adds the images as a plain TIFF's, and warns if that leaves the first with several planes. */
dt_status dt_lay_out_without_axes(dt_catalog *catalog, const dt_probe *probe, const char *writer_name);

#endif
