/* A display and a view made of the first bytes. The rest serves as samples, palette, labels and ICC profile.
 */
#include <stdlib.h>
#include <string.h>

#include "render/absent.h"
#include "render/histogram.h"
#include "render/render.h"

typedef struct description {
  uint8_t model, alpha, bits, dtype, samples, channel_count, flags, table_entries;
  dt_window window;
  double gamma;
} description;

enum { HAS_COLORMAP = 1, HAS_HOLES = 2, HAS_TWO_LAYERS = 4, HAS_STORED_WINDOW = 8, HAS_PROFILE = 16 };

static dt_status pack(const description *fuzzed, dt_bytes body, dt_buffer *packed) {
  dt_label_color *tables = memcpy(malloc(body.size), body.data, body.size);
  dt_display display = {.model = (dt_color_model)(fuzzed->model % (DT_MODEL_ICCLAB + 1)),
                        .alpha = (dt_alpha)(fuzzed->alpha % 3),
                        .alpha_sample = fuzzed->alpha / 3U % 7,
                        .sample_count =
                            fuzzed->samples % 7 == 1 ? fuzzed->channel_count : fuzzed->samples % 7U,
                        .tables = {body.data},
                        .table_count = body.size >= DT_TABLE_BYTES && !fuzzed->table_entries,
                        .bits = fuzzed->bits,
                        .palette = (const uint16_t *)tables,
                        .palette_entries = (uint32_t)DT_MIN(fuzzed->table_entries, body.size / 6),
                        .icc_profile = body,
                        .label_colors = tables,
                        .label_color_count = DT_MIN(fuzzed->table_entries, body.size / sizeof *tables)};
  dt_status status = dt_pack_display(&display, packed);
  free(tables);
  return status;
}

static void render(const description *fuzzed, const dt_appearance *appearance, const dt_transform *transform,
                   dt_bytes body) {
  size_t pixel_count = body.size / (appearance->samples * dt_dtype_size(appearance->dtype));
  const uint8_t *absent = fuzzed->flags & HAS_HOLES ? body.data : NULL;
  dt_histogram histogram;
  dt_measure(appearance, body.data, absent, pixel_count, &histogram);
  if (!(histogram.window.low < histogram.window.high))
    abort();
  dt_layer layers[] = {{body.data, absent, fuzzed->window, fuzzed->gamma, 0x80ff01,
                        fuzzed->flags & HAS_COLORMAP ? "turbo" : NULL, NULL},
                       {body.data, NULL, dt_automatic_window(appearance, histogram.window), 1, DT_WHITE, NULL,
                        dt_lookup_table(appearance, 0)}};
  if (fuzzed->flags & HAS_STORED_WINDOW)
    layers[0] = (dt_layer){body.data, absent, dt_stored_window(appearance), 1, DT_WHITE, NULL, NULL};
  dt_scene scene = {appearance,
                    transform,
                    dt_has_alpha_channel(appearance) ? body.data : NULL,
                    layers,
                    fuzzed->flags & HAS_TWO_LAYERS ? 2 : 1,
                    pixel_count};
  uint8_t *rgba = malloc(pixel_count * 4 + 1);
  (void)dt_render(&scene, rgba + 1);
  if (pixel_count)
    dt_mark_no_data(appearance, body.data, pixel_count, body.data, rgba);
  free(rgba);
}

static void fit_and_render(const description *fuzzed, dt_bytes packed, dt_bytes body) {
  dt_appearance appearance;
  if (dt_fit_display(packed, (dt_dtype)(fuzzed->dtype % (DT_FLOAT64 + 1)), fuzzed->samples % 7U,
                     fuzzed->channel_count, &appearance) != DT_OK)
    return;
  dt_channel_default channels[UINT8_MAX] = {{-1, 1}, {-1, 0}, {-1, 1}};
  dt_choose_defaults(&appearance, channels);
  bool has_profile = fuzzed->flags & HAS_PROFILE && appearance.profile.size;
  dt_transform *transform = has_profile ? malloc((size_t)dt_transform_bytes(DT_MAX_GRID_NODES)) : NULL;
  size_t size;
  has_profile = has_profile && dt_build_transform(&appearance, transform, &size) == DT_OK;
  if (has_profile && dt_check_transform(&appearance, transform, size) != DT_OK)
    abort();
  render(fuzzed, &appearance, has_profile ? transform : NULL, body);
  free(transform);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  description fuzzed;
  if (size <= sizeof fuzzed)
    return 0;
  memcpy(&fuzzed, data, sizeof fuzzed);
  dt_bytes body = {data + sizeof fuzzed, size - sizeof fuzzed};
  dt_buffer packed = {0};
  if (pack(&fuzzed, body, &packed) == DT_OK)
    fit_and_render(&fuzzed, (dt_bytes){packed.data, packed.size}, body);
  dt_buffer_free(&packed);
  return 0;
}
