#ifndef DT_RENDER_COLORMAP_H
#define DT_RENDER_COLORMAP_H

#include "base/bytes.h"
#include "base/error.h"
#include "render/display.h"
#include "render/packed.h"

enum { DT_COLORMAP_ENTRIES = DT_TABLE_ENTRIES, DT_COLORMAP_BYTES = DT_COLORMAP_ENTRIES * DT_COLOR_BYTES };

/* All the names, parted by a comma and a space. NULL if out of memory. The buffer is the caller's. */
const char *dt_list_colormaps(dt_buffer *names);

/* Writes a colormap as a palette. An unknown name is DT_ARGUMENT. */
dt_status dt_expand_colormap(const char *name, uint8_t colors[DT_COLORMAP_BYTES]);

#endif
