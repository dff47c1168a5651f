#include "render/transform.h"

#include "codecs/codec.h"

static uint32_t input_count(const dt_appearance *appearance) {
  return appearance->model == DT_MODEL_PALETTE ? 3 : appearance->color_samples;
}

dt_status dt_build_transform(const dt_appearance *appearance, dt_transform *transform, size_t *size) {
  dt_chunk chunk = {.samples = input_count(appearance)};
  dt_step step = {.codec = DT_CODEC_ICC};
  dt_codec_call call = {.chunk = &chunk,
                        .step = &step,
                        .extra = appearance->profile,
                        .capacity = (size_t)dt_transform_bytes(DT_MAX_GRID_NODES)};
  call.output = (uint8_t *)transform;
  dt_status status = dt_run_codec(&call);
  *size = call.size;
  return status;
}

dt_status dt_check_transform(const dt_appearance *appearance, const dt_transform *transform, size_t size) {
  if (size >= sizeof *transform && transform->inputs == input_count(appearance) &&
      transform->grid_points >= 2) {
    uint64_t node_count = 1;
    for (uint32_t i = 0; i < transform->inputs; i++)
      node_count = dt_mul(node_count, transform->grid_points);
    if (node_count <= DT_MAX_GRID_NODES && size == dt_transform_bytes(node_count))
      return DT_OK;
  }
  return dt_fail(DT_CORRUPT, "the colour table does not fit the image");
}

static void apply_curve(const float *curve, dt_floats *plane) {
  for (size_t i = 0; i < DT_RUN_PIXELS; i++) {
    float position = plane->values[i] * (DT_CURVE_POINTS - 1);
    int32_t point = DT_MIN((int32_t)position, DT_CURVE_POINTS - 2);
    plane->values[i] = curve[point] + (curve[point + 1] - curve[point]) * (position - (float)point);
  }
}

typedef union integers {
  dt_i32x4 vectors[DT_RUN_VECTORS];
  int32_t values[DT_RUN_PIXELS];
} integers;

/* For each pixel, a walk across its cell of the grid: it starts at the lowest corner, and each leg moves
 * along one input. Taking the legs in falling order of their fractions makes this tetrahedral interpolation.
 */
typedef struct walks {
  integers starts; /* these and the steps count floats */
  integers steps[DT_MAX_TRANSFORM_INPUTS];
  dt_floats fractions[DT_MAX_TRANSFORM_INPUTS];
} walks;

static void find_cells(const dt_transform *transform, const dt_floats *planes, walks *walk) {
  int32_t last_cell = (int32_t)transform->grid_points - 2, step = 3;
  memset(&walk->starts, 0, sizeof walk->starts);
  for (size_t input = transform->inputs; input-- > 0; step *= (int32_t)transform->grid_points)
    for (size_t i = 0; i < DT_RUN_VECTORS; i++) {
      dt_f32x4 position = dt_clamp(planes[input].vectors[i], 1) * (float)(last_cell + 1);
      dt_i32x4 cell = __builtin_convertvector(dt_clamp(position, (float)last_cell), dt_i32x4);
      walk->starts.vectors[i] += cell * step;
      walk->steps[input].vectors[i] = (dt_i32x4){step, step, step, step};
      walk->fractions[input].vectors[i] = position - __builtin_convertvector(cell, dt_f32x4);
    }
}

static void order_legs(walks *walk, size_t leg) {
  for (size_t i = 0; i < DT_RUN_VECTORS; i++) {
    dt_f32x4 first = walk->fractions[leg].vectors[i], second = walk->fractions[leg + 1].vectors[i];
    dt_i32x4 swap = first < second;
    dt_i32x4 change = swap & (walk->steps[leg].vectors[i] ^ walk->steps[leg + 1].vectors[i]);
    walk->fractions[leg].vectors[i] = dt_select(swap, second, first);
    walk->fractions[leg + 1].vectors[i] = dt_select(swap, first, second);
    walk->steps[leg].vectors[i] ^= change;
    walk->steps[leg + 1].vectors[i] ^= change;
  }
}

DT_INLINE dt_f32x4 follow_legs(const float *node, const walks *walk, size_t pixel, size_t first, size_t end) {
  dt_f32x4 before = (dt_f32x4)dt_load_vector(node), color = before;
#pragma GCC unroll 3
  for (size_t leg = first; leg < end; leg++) {
    node += walk->steps[leg].values[pixel];
    dt_f32x4 after = (dt_f32x4)dt_load_vector(node);
    color += (after - before) * walk->fractions[leg].values[pixel];
    before = after;
  }
  return color;
}

/* Of four inputs, the first blends two walks along the others, as in Little CMS. */
DT_INLINE dt_f32x4 interpolate(const float *node, const walks *walk, size_t pixel, size_t inputs) {
  if (inputs == 1)
    return follow_legs(node, walk, pixel, 0, 1);
  if (inputs == 3)
    return follow_legs(node, walk, pixel, 0, 3);
  dt_f32x4 low = follow_legs(node, walk, pixel, 1, 4);
  dt_f32x4 high = follow_legs(node + walk->steps[0].values[pixel], walk, pixel, 1, 4);
  return low + (high - low) * walk->fractions[0].values[pixel];
}

void dt_apply_transform(const dt_transform *transform, dt_floats *planes) {
  size_t inputs = transform->inputs;
  for (size_t input = 0; transform->curved && input < DT_MIN(inputs, DT_COUNT(transform->curves)); input++)
    apply_curve(transform->curves[input], &planes[input]);
  walks walk;
  find_cells(transform, planes, &walk);
  for (size_t pass = 0; inputs >= 3 && pass < 3; pass++)
    order_legs(&walk, inputs - 3 + pass % 2);
  for (size_t pixel = 0; pixel < DT_RUN_PIXELS; pixel++) {
    dt_f32x4 color = interpolate(transform->nodes + walk.starts.values[pixel], &walk, pixel, inputs);

    planes[0].values[pixel] = color[0];
    planes[1].values[pixel] = color[1];
    planes[2].values[pixel] = color[2];
  }
  for (size_t i = 0; transform->linear && i < 3; i++)
    dt_encode_srgb(&planes[i]);
}
