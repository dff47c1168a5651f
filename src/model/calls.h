/* What a host asks of the core. Begin each call with dt_files_begin. On DT_PENDING, answer dt_files_wants and
 * call again. Every call opens what it needs first, so a host can rebuild a lost dataset by just asking
 * again. */
#ifndef DT_MODEL_CALLS_H
#define DT_MODEL_CALLS_H

#include "io/host.h"
#include "model/format.h"

/* `source_key` names the source in the dataset's folder: "" for the folder itself, or for nameless bytes.
 * NULL if out of memory. Free it with dt_close. */
dt_dataset *dt_dataset_create(const char *source_key, dt_opener *open);

dt_status dt_dataset_open(dt_dataset *dataset);

dt_status dt_dataset_image(dt_dataset *dataset, const char *id, const dt_image **image);

/* `plan` starts from {0}. Free it whatever the status. */
dt_status dt_locate(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_box box, dt_plan *plan);

dt_status dt_image_display(dt_dataset *dataset, const dt_image *image, dt_display *display);

/* These add members to `object`, in the shapes of js/worker/protocol.ts. */
dt_status dt_describe_dataset(dt_dataset *dataset, cJSON *object);
dt_status dt_describe_image(const dt_image *image, cJSON *object);
dt_status dt_describe_metadata(dt_dataset *dataset, cJSON *object);
dt_status dt_describe_rois(dt_dataset *dataset, const dt_image *image, cJSON *object);
dt_status dt_describe_well(dt_dataset *dataset, uint32_t plate, uint32_t well, cJSON *object);

#endif
