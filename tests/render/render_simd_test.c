/* Compositing against a scalar twin that follows the rule in doubles. */
#include <math.h>

#include "check.h"
#include "render/packed.h"
#include "render/render.h"

enum { MAX_PIXELS = 700, MAX_LAYERS = 5, MAX_SAMPLES = 4 };

static uint32_t seed = 7;
static uint8_t stored[MAX_LAYERS][sizeof(double) * MAX_PIXELS * MAX_SAMPLES + 1];
static double values[MAX_LAYERS][MAX_PIXELS * MAX_SAMPLES];

static double fraction(void) {
  return next_random(&seed) / 0x1p32;
}

/* Stores a random sample, and gives its value. */
static double store_sample(dt_dtype dtype, uint8_t *to) {
  size_t bytes = dt_dtype_size(dtype);
  if (dt_is_float(dtype)) {
    static const double SPECIAL[] = {NAN, INFINITY, -INFINITY};
    double real = next_random(&seed) % 20 ? fraction() * 2000 - 1000 : SPECIAL[next_random(&seed) % 3];
    float single = (float)real;
    memcpy(to, bytes == 4 ? (void *)&single : (void *)&real, bytes);
    return bytes == 4 ? single : real;
  }
  uint64_t bits = (uint64_t)next_random(&seed) << 32;
  bits = (bits | next_random(&seed)) >> (64 - 8 * bytes);
  memcpy(to, &bits, bytes);
  bool negative = dt_is_signed_integer(dtype) && bits >> (8 * bytes - 1);
  return negative ? -(double)(-bits & UINT64_MAX >> (64 - 8 * bytes)) : (double)bits;
}

static dt_layer random_layer(dt_dtype dtype, size_t index, size_t sample_count) {
  uint8_t *samples = stored[index] + 1;
  for (size_t i = 0; i < sample_count; i++)
    values[index][i] = store_sample(dtype, samples + i * dt_dtype_size(dtype));
  double span = dt_is_float(dtype) ? 2000 : ldexp(1, 8 * (int)dt_dtype_size(dtype));
  double least = dt_is_float(dtype) || dt_is_signed_integer(dtype) ? -span / 2 : 0;
  dt_layer layer = {.samples = samples, .color = next_random(&seed) & 0xffffff};
  layer.window.low = least + span * fraction();
  layer.window.high = least + span * fraction();
  layer.gamma = next_random(&seed) % 2 ? 1 : 0.3 + 3 * fraction();
  return layer;
}

static double twin(const dt_scene *scene, size_t pixel, size_t component) {
  size_t samples = scene->appearance->samples;
  double sum = 0;
  for (size_t i = 0; i < scene->layer_count; i++) {
    const dt_layer *layer = &scene->layers[i];
    double value = values[i][pixel * samples + component % samples];
    double place = (value - layer->window.low) / (layer->window.high - layer->window.low);
    if (place > 0)
      sum += pow(fmin(place, 1), layer->gamma) * (layer->color >> (16 - 8 * component) & 0xff);
  }
  return fmin(sum, 255);
}

static void compare(dt_dtype dtype, uint32_t samples, const dt_layer *layers, size_t layer_count,
                    size_t pixels) {
  dt_packed_display header = {.model = samples == 1 ? DT_MODEL_INTENSITY : DT_MODEL_RGB};
  dt_appearance appearance;
  CHECK_OK(
      dt_fit_display((dt_bytes){(uint8_t *)&header, sizeof header}, dtype, samples, MAX_LAYERS, &appearance));
  dt_scene scene = {
      .appearance = &appearance, .layers = layers, .layer_count = layer_count, .pixel_count = pixels};
  uint8_t rgba[MAX_PIXELS * 4 + 1] = {0};
  CHECK_OK(dt_render(&scene, rgba));
  for (size_t i = 0; i < pixels * 4; i++)
    CHECK(i % 4 == 3 ? rgba[i] == 255 : fabs(rgba[i] - twin(&scene, i / 4, i % 4)) <= 0.501);
  CHECK(rgba[pixels * 4] == 0);
}

static void follows_the_rule(dt_dtype dtype, uint32_t samples) {
  size_t pixels = 1 + next_random(&seed) % MAX_PIXELS, layer_count = next_random(&seed) % (MAX_LAYERS + 1);
  dt_layer layers[MAX_LAYERS];
  for (size_t i = 0; i < layer_count; i++)
    layers[i] = random_layer(dtype, i, pixels * samples);
  compare(dtype, samples, layers, layer_count, pixels);
}

static void shows_bytes_as_stored(uint32_t samples, size_t pixels) {
  dt_layer layer = {
      random_layer(DT_UINT8, 0, pixels * samples).samples, NULL, {0, 255}, 1, DT_WHITE, NULL, NULL};
  compare(DT_UINT8, samples, &layer, 1, pixels);
}

/* Windows that float arithmetic alone would get wrong: narrow, far from 0, empty or enormous. */
static void takes_extreme_windows(dt_dtype dtype) {
  dt_layer layer = random_layer(dtype, 0, MAX_PIXELS);
  double middle = isfinite(values[0][0]) ? values[0][0] : 0;
  const dt_window windows[] = {{middle - 0.001, middle + 0.002},
                               {middle - 1e-9, middle + 3e-9},
                               {middle, middle},
                               {-1e300, 1e300},
                               {0, 1e-40},
                               {middle - 1000.3, middle + 9000}};
  for (size_t i = 0; i < DT_COUNT(windows); i++) {
    layer.window = windows[i];
    compare(dtype, 1, &layer, 1, MAX_PIXELS);
  }
}

int main(void) {
  for (int dtype = DT_UINT8; dtype <= DT_FLOAT64; dtype++)
    for (uint32_t round = 0; round < 20; round++) {
      follows_the_rule((dt_dtype)dtype, round % 2 ? 1 : 3);
      takes_extreme_windows((dt_dtype)dtype);
    }
  for (size_t pixels = 1; pixels < 40; pixels++) {
    shows_bytes_as_stored(1, pixels);
    shows_bytes_as_stored(3, pixels);
  }
  return 0;
}
