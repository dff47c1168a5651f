/* What a format implements. Any operation may give DT_PENDING, and is then called again, perhaps with other
 * calls in between. After any other failure it may be called again too, and must fail again or succeed. */
#ifndef DT_MODEL_FORMAT_H
#define DT_MODEL_FORMAT_H

#include <cJSON.h>

#include "model/dataset.h"
#include "model/plan.h"
#include "render/display.h"

typedef struct dt_probe dt_probe; /* see formats/formats.h */

typedef struct dt_format {
  const char *name;

  /* Lists the images and plates, reading as little as it can. The list is emptied before each repeat.
   * Given a folder that holds nothing of its kind, it gives DT_NOT_FOUND and leaves dataset->state NULL. */
  dt_status (*open)(dt_dataset *dataset, const dt_probe *probe);

  /* Fills in the image with id image->id. A repeat gets the same struct, as it was left. */
  dt_status (*open_image)(dt_dataset *dataset, dt_image *image);

  /* Adds the chunks that cover plan->box. The model has checked the plane and the box. */
  dt_status (*locate)(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_plan *plan);

  /* The rest may be NULL. */

  /* `display` is preset to RGB for 3 samples or more, to labels if image->is_labels, else to intensity. */
  dt_status (*display)(dt_dataset *dataset, const dt_image *image, dt_display *display);

  /* Adds members to the object that `metadata()` returns; js/types/metadata.ts has their types. */
  dt_status (*metadata)(dt_dataset *dataset, cJSON *object);

  /* Adds GeoJSON features to an array. */
  dt_status (*rois)(dt_dataset *dataset, const dt_image *image, cJSON *features);

  /* Appends a dt_image_ref for each field of a well. Their strings must outlast the call. */
  dt_status (*well_fields)(dt_dataset *dataset, uint32_t plate, uint32_t well, dt_buffer *fields);
} dt_format;

#endif
