/* The model as JSON. cJSON takes NULL for any parent, so running out of memory loses members and nothing
 * else; the host notices it through cJSON's allocator. */
#include "model/calls.h"

#include <math.h>
#include <stdio.h>

static const char *const ROLES[] = {"main", "thumbnail", "label", "macro"};
static const char *const DTYPES[] = {"uint8", "int8",   "uint16", "int16",   "uint32",
                                     "int32", "uint64", "int64",  "float32", "float64"};

static cJSON *append(cJSON *array, cJSON *item) {
  if (cJSON_AddItemToArray(array, item))
    return item;
  cJSON_Delete(item);
  return NULL;
}

static void add_text(cJSON *object, const char *name, const char *text) {
  if (text)
    cJSON_AddStringToObject(object, name, text);
}

static void add_texts(cJSON *object, const char *name, const char *const *texts, uint32_t count) {
  cJSON *array = cJSON_AddArrayToObject(object, name);
  for (uint32_t i = 0; i < count; i++)
    append(array, cJSON_CreateString(texts[i] ? texts[i] : ""));
}

static cJSON *add_point(cJSON *object, const char *name, double x, double y) {
  cJSON *point = cJSON_AddObjectToObject(object, name);
  cJSON_AddNumberToObject(point, "x", x);
  cJSON_AddNumberToObject(point, "y", y);
  return point;
}

static cJSON *append_ref(cJSON *array, const dt_image_ref *ref) {
  cJSON *object = append(array, cJSON_CreateObject());
  add_text(object, "name", ref->name ? ref->name : "");
  add_text(object, "id", ref->id);
  return object;
}

static void describe_plate(const dt_plate *plate, cJSON *object) {
  add_text(object, "name", plate->name ? plate->name : "");
  add_texts(object, "rows", plate->rows, plate->row_count);
  add_texts(object, "columns", plate->columns, plate->column_count);
  cJSON *wells = cJSON_AddArrayToObject(object, "wells");
  for (uint32_t i = 0; i < plate->well_count; i++) {
    cJSON *well = append(wells, cJSON_CreateObject());
    cJSON_AddNumberToObject(well, "row", plate->wells[i].row);
    cJSON_AddNumberToObject(well, "column", plate->wells[i].column);
  }
}

dt_status dt_describe_dataset(dt_dataset *dataset, cJSON *object) {
  DT_TRY(dt_dataset_open(dataset));
  add_text(object, "format", dataset->format_name);
  cJSON *images = cJSON_AddArrayToObject(object, "images");
  const dt_listed_image *listed = DT_ITEMS(dataset->listed, dt_listed_image);
  for (size_t i = 0; i < dt_image_count(dataset); i++)
    add_text(append_ref(images, &listed[i].ref), "role", ROLES[listed[i].role]);
  cJSON *plates = cJSON_AddArrayToObject(object, "plates");
  for (uint32_t i = 0; i < dataset->plate_count; i++)
    describe_plate(&dataset->plates[i], append(plates, cJSON_CreateObject()));
  return DT_OK;
}

static void describe_level(const dt_level *first, const dt_level *level, cJSON *object) {
  cJSON_AddNumberToObject(object, "width", level->width);
  cJSON_AddNumberToObject(object, "height", level->height);
  cJSON_AddNumberToObject(object, "sizeZ", level->size_z);
  cJSON_AddNumberToObject(object, "tileWidth", level->tile_width);
  cJSON_AddNumberToObject(object, "tileHeight", level->tile_height);
  cJSON *downsample = add_point(object, "downsample", level->downsample_x, level->downsample_y);
  if (fabs(level->downsample_z * level->size_z - first->size_z) > 1e-6)
    cJSON_AddNumberToObject(downsample, "z", level->downsample_z);
}

static void describe_channel(const dt_channel *channel, cJSON *object) {
  add_text(object, "name", channel->name);
  if (channel->has_color) {
    char color[8];
    (void)snprintf(color, sizeof color, "#%06x", channel->color & 0xffffffU);
    add_text(object, "color", color);
  }
  if (channel->has_window && isfinite(channel->window[0]) && isfinite(channel->window[1])) {
    cJSON *window = cJSON_AddArrayToObject(object, "window");
    append(window, cJSON_CreateNumber(channel->window[channel->inverted]));
    append(window, cJSON_CreateNumber(channel->window[!channel->inverted]));
  }
  if (channel->hidden)
    cJSON_AddFalseToObject(object, "active");
}

static void describe_modulo(const dt_modulo *modulo, cJSON *object) {
  add_text(object, "along", (char[]){modulo->along, 0});
  add_text(object, "type", modulo->type ? modulo->type : "other");
  add_text(object, "description", modulo->description);
  add_text(object, "unit", modulo->unit);
  add_texts(object, "labels", modulo->labels, modulo->size);
}

static bool is_length(double value) {
  return value > 0 && isfinite(value);
}

static void describe_space(const dt_image *image, cJSON *object) {
  const double *size = image->pixel_size_um, *origin = image->origin_um;
  /* Writers that give one size mean square pixels. */
  if (is_length(size[0]) || is_length(size[1])) {
    cJSON *pixel = add_point(object, "pixelSize", size[!is_length(size[0])], size[is_length(size[1])]);
    if (is_length(size[2]))
      cJSON_AddNumberToObject(pixel, "z", size[2]);
  }
  if ((origin[0] != 0 || origin[1] != 0) && isfinite(origin[0]) && isfinite(origin[1]))
    add_point(object, "origin", origin[0], origin[1]);
  if (is_length(image->magnification))
    cJSON_AddNumberToObject(object, "magnification", image->magnification);
  cJSON_AddNumberToObject(object, "orientation", image->orientation);
}

static void describe_coordinates(const dt_image *image, cJSON *object) {
  for (int axis = 0; axis < 3; axis++) {
    const dt_coordinates *along = &image->coordinates[axis];
    if (!is_length(fabs(along->scale)) || !isfinite(along->translation))
      continue;
    cJSON *member = cJSON_AddObjectToObject(object, (char[]){"xyz"[axis], 0});
    cJSON_AddNumberToObject(member, "scale", along->scale);
    cJSON_AddNumberToObject(member, "translation", along->translation);
    cJSON_AddNumberToObject(member, "unit", along->unit_um);
  }
}

static void describe_look(const dt_image *image, cJSON *object) {
  cJSON_AddBoolToObject(object, "isGreyscale", image->is_greyscale);
  cJSON *inverted = cJSON_AddArrayToObject(object, "inverted");
  for (uint32_t c = 0; c < image->channel_count; c++)
    if (image->channels[c].inverted)
      append(inverted, cJSON_CreateNumber(c));
}

dt_status dt_describe_image(const dt_image *image, cJSON *object) {
  add_text(object, "name", image->name);
  add_text(object, "dtype", DTYPES[image->dtype]);
  cJSON_AddNumberToObject(object, "samples", image->samples);
  cJSON_AddNumberToObject(object, "sizeT", image->size_t_axis);
  cJSON_AddBoolToObject(object, "isLabels", image->is_labels);
  describe_space(image, object);
  describe_coordinates(image, cJSON_AddObjectToObject(object, "coordinates"));
  describe_look(image, cJSON_AddObjectToObject(object, "look"));
  cJSON *plane = cJSON_AddObjectToObject(object, "defaultPlane");
  cJSON_AddNumberToObject(plane, "z", image->default_z);
  cJSON_AddNumberToObject(plane, "t", image->default_t);

  cJSON *fills = cJSON_AddArrayToObject(object, "fills");
  for (uint32_t level = 0; level < image->level_count; level++) {
    cJSON *fill = append(fills, cJSON_CreateArray());
    for (size_t i = 0; i < dt_dtype_size(image->dtype); i++)
      append(fill, cJSON_CreateNumber(image->levels[level].fill[i]));
  }
  cJSON *levels = cJSON_AddArrayToObject(object, "levels");
  for (uint32_t i = 0; i < image->level_count; i++)
    describe_level(image->levels, &image->levels[i], append(levels, cJSON_CreateObject()));
  cJSON *channels = cJSON_AddArrayToObject(object, "channels");
  for (uint32_t i = 0; i < image->channel_count; i++)
    describe_channel(&image->channels[i], append(channels, cJSON_CreateObject()));
  cJSON *modulos = cJSON_AddArrayToObject(object, "modulo");
  for (uint32_t i = 0; i < image->modulo_count; i++)
    describe_modulo(&image->modulos[i], append(modulos, cJSON_CreateObject()));
  cJSON *labels = cJSON_AddArrayToObject(object, "labels");
  for (uint32_t i = 0; i < image->label_count; i++)
    append_ref(labels, &image->labels[i]);
  return DT_OK;
}

dt_status dt_describe_metadata(dt_dataset *dataset, cJSON *object) {
  DT_TRY(dt_dataset_open(dataset));
  add_text(object, "format", dataset->format_name);
  return dataset->format->metadata ? dataset->format->metadata(dataset, object) : DT_OK;
}

dt_status dt_describe_rois(dt_dataset *dataset, const dt_image *image, cJSON *object) {
  add_text(object, "type", "FeatureCollection");
  cJSON *features = cJSON_AddArrayToObject(object, "features");
  return dataset->format->rois ? dataset->format->rois(dataset, image, features) : DT_OK;
}

dt_status dt_describe_well(dt_dataset *dataset, uint32_t plate, uint32_t well, cJSON *object) {
  DT_TRY(dt_dataset_open(dataset));
  if (plate >= dataset->plate_count || well >= dataset->plates[plate].well_count ||
      !dataset->format->well_fields)
    return dt_fail(DT_ARGUMENT, "there is no well %u in plate %u", well, plate);
  dt_buffer refs = {0};
  dt_status status = dataset->format->well_fields(dataset, plate, well, &refs);
  cJSON *fields = cJSON_AddArrayToObject(object, "fields");
  for (size_t i = 0; i < DT_ITEM_COUNT(refs, dt_image_ref) && status == DT_OK; i++)
    append_ref(fields, &DT_ITEMS(refs, dt_image_ref)[i]);
  dt_buffer_free(&refs);
  return status;
}
