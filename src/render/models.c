#include "render/models.h"

#include "render/packed.h"

/* Undoes the cube root that CIE L*a*b* applies to X, Y and Z. */
DT_INLINE dt_f32x4 lab_to_light(dt_f32x4 value) {
  return dt_select(value > 6.0F / 29, value * value * value, (value - 4.0F / 29) * (108.0F / 841));
}

/* a* and b* come as fractions of their range of 256. Lab's white is D50, and becomes the screen's white. */
static void lab_to_srgb(dt_floats *planes, bool twos_complement) {
  static const float FROM_XYZ[3][3] = {/* Bradford's adaptation, for X, Y and Z as fractions of white's */
                                       {3.021726F, -1.616867F, -0.404859F},
                                       {-0.943748F, 1.916142F, 0.027606F},
                                       {0.069371F, -0.228991F, 1.159620F}};
  for (size_t i = 0; i < DT_RUN_VECTORS; i++) {
    dt_f32x4 axes[2] = {planes[1].vectors[i] * 256, planes[2].vectors[i] * 256};
    for (size_t axis = 0; axis < 2; axis++)
      axes[axis] =
          twos_complement ? dt_select(axes[axis] >= 128, axes[axis] - 256, axes[axis]) : axes[axis] - 128;
    dt_f32x4 root = (planes[0].vectors[i] * 100 + 16) / 116;
    dt_f32x4 x = lab_to_light(root + axes[0] / 500), y = lab_to_light(root),
             z = lab_to_light(root - axes[1] / 200);
    for (size_t color = 0; color < 3; color++)
      planes[color].vectors[i] = x * FROM_XYZ[color][0] + y * FROM_XYZ[color][1] + z * FROM_XYZ[color][2];
  }
  for (size_t color = 0; color < 3; color++)
    dt_encode_srgb(&planes[color]);
}

static void load_lab(const dt_appearance *appearance, dt_run run, dt_floats *planes) {
  bool is_float = dt_is_float(run.dtype), is_signed = dt_is_signed_integer(run.dtype);
  double codes = (appearance->full_scale + 1) * (is_signed ? 2 : 1);
  dt_window lightness = {0, codes - 1}, axis = {0, codes};
  if (is_float) {
    lightness.high = 100;
    axis = (dt_window){-128, 128};
  } else if (appearance->model == DT_MODEL_ICCLAB) {
    lightness.high = codes * 255 / 256;
  }
  run.dtype = (dt_dtype)(run.dtype - is_signed); /* the model says what is signed */
  for (size_t i = 0; i < 3; i++) {
    dt_load_windowed(run, i ? axis : lightness, &planes[i]);
    run.samples += dt_dtype_size(run.dtype);
  }
  lab_to_srgb(planes, appearance->model == DT_MODEL_CIELAB && !is_float);
}

size_t dt_load_color(const dt_appearance *appearance, dt_run run, const dt_floats *premultiplier,
                     const dt_transform *transform, dt_floats planes[4]) {
  if (appearance->model == DT_MODEL_CIELAB || appearance->model == DT_MODEL_ICCLAB) {
    load_lab(appearance, run, planes);
    return 3;
  }
  for (size_t sample = 0; sample < appearance->color_samples; sample++) {
    dt_f32x4 *vectors = planes[sample].vectors;
    dt_load_windowed(run, (dt_window){0, appearance->full_scale}, &planes[sample]);
    run.samples += dt_dtype_size(run.dtype);
    for (size_t i = 0; premultiplier && i < DT_RUN_VECTORS; i++)
      vectors[i] = dt_clamp(vectors[i] / premultiplier->vectors[i], 1);
    for (size_t i = 0; appearance->model == DT_MODEL_MIN_IS_WHITE && i < DT_RUN_VECTORS; i++)
      vectors[i] = 1 - vectors[i];
  }
  if (transform) {
    dt_apply_transform(transform, planes);
    return 3;
  }
  for (size_t ink = 0; appearance->model == DT_MODEL_CMYK && ink < 3; ink++)
    for (size_t i = 0; i < DT_RUN_VECTORS; i++)
      planes[ink].vectors[i] = (1 - planes[ink].vectors[i]) * (1 - planes[3].vectors[i]);
  return DT_MIN(appearance->color_samples, 3);
}

void dt_look_up_colors(dt_bytes palette, dt_floats *planes) {
  size_t last = palette.size / DT_COLOR_BYTES - 1;
  for (size_t pixel = 0; pixel < DT_RUN_PIXELS; pixel++) {
    size_t entry = (size_t)(int32_t)(planes[0].values[pixel] * (float)last + 0.5F);
    const uint8_t *color = palette.data + DT_MIN(entry, last) * DT_COLOR_BYTES;
    for (size_t i = 0; i < DT_COLOR_BYTES; i++)
      planes[i].values[pixel] = (float)color[i] * (1.0F / UINT8_MAX);
  }
}
