/* Samples an ICC profile into a dt_transform. `extra` is the profile, and the chunk's `samples` the number of
 * its inputs. The intent is perceptual, and the destination sRGB. */
#include <lcms2.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "codecs/codecs.h"
#include "codecs/color_table.h"

enum { RGB_GRID_POINTS = 33, CMYK_GRID_POINTS = 17, REASON_BYTES = 200 };

static void keep_reason(cmsContext context, cmsUInt32Number code, const char *text) {
  (void)code;
  (void)snprintf(cmsGetContextUserData(context), REASON_BYTES, "%s", text);
}

static cmsHPROFILE create_linear_srgb(cmsContext context) {
  const cmsCIExyY white = {0.3127, 0.3290, 1};
  const cmsCIExyYTRIPLE primaries = {{0.64, 0.33, 1}, {0.30, 0.60, 1}, {0.15, 0.06, 1}};
  cmsToneCurve *line = cmsBuildGamma(context, 1);
  if (!line)
    return NULL;
  cmsHPROFILE profile =
      cmsCreateRGBProfileTHR(context, &white, &primaries, (cmsToneCurve *[]){line, line, line});
  cmsFreeToneCurve(line);
  return profile;
}

/* After its curves, a matrix profile is linear: the eight corners of a grid then describe it exactly. */
static bool sample_curves(cmsHPROFILE profile, dt_transform *transform) {
  static const cmsTagSignature TAGS[] = {cmsSigRedTRCTag, cmsSigGreenTRCTag, cmsSigBlueTRCTag};
  if (transform->inputs != 3 || !cmsIsMatrixShaper(profile) || cmsIsTag(profile, cmsSigAToB0Tag) ||
      cmsIsTag(profile, cmsSigDToB0Tag))
    return false;
  for (size_t input = 0; input < DT_COUNT(TAGS); input++) {
    const cmsToneCurve *curve = cmsReadTag(profile, TAGS[input]);
    if (!curve)
      return false;
    float black = cmsEvalToneCurveFloat(curve, 0), white = cmsEvalToneCurveFloat(curve, 1);
    for (size_t point = 0; point < DT_CURVE_POINTS; point++) {
      float light =
          (cmsEvalToneCurveFloat(curve, (float)point / (DT_CURVE_POINTS - 1)) - black) / (white - black);
      if (!(light > -0.001F && light < 1.001F))
        return false;
      transform->curves[input][point] = light;
    }
  }
  return true;
}

/* Gives the number of nodes. */
static size_t plan_grid(cmsHPROFILE profile, uint32_t inputs, dt_transform *transform) {
  memset(transform, 0, sizeof *transform);
  transform->inputs = inputs;
  /* Clipping after interpolation keeps the edge of the gamut sharp. Inks mix more evenly in encoded values.
   */
  transform->linear = inputs == 3;
  transform->curved = sample_curves(profile, transform);
  if (inputs == 3)
    transform->grid_points = transform->curved ? 2 : RGB_GRID_POINTS;
  else
    transform->grid_points = inputs == 1 ? DT_CURVE_POINTS : CMYK_GRID_POINTS;
  size_t node_count = 1;
  for (uint32_t input = 0; input < inputs; input++)
    node_count *= transform->grid_points;
  return node_count;
}

static bool sample_nodes(cmsHTRANSFORM conversion, size_t node_count, dt_transform *transform) {
  uint32_t points = transform->grid_points;
  float full_scale = transform->inputs == 4 ? 100 : 1; /* Little CMS counts ink in percent */
  for (size_t node = 0; node < node_count; node++) {
    float device[DT_MAX_TRANSFORM_INPUTS], *color = &transform->nodes[node * 3];
    for (size_t input = transform->inputs, rest = node; input-- > 0; rest /= points)
      device[input] = (float)(rest % points) / (float)(points - 1) * full_scale;
    cmsDoTransform(conversion, device, color, 1);
    for (size_t i = 0; i < 3; i++) {
      if (!isfinite(color[i]))
        return false;
      if (!transform->linear)
        color[i] = color[i] > 0 ? DT_MIN(color[i], 1) : 0;
    }
  }
  transform->nodes[node_count * 3] = 0;
  return true;
}

static bool sample_profile(cmsContext context, cmsHPROFILE profile, dt_codec_call *call) {
  static const cmsUInt32Number FORMATS[] = {[1] = TYPE_GRAY_FLT, [3] = TYPE_RGB_FLT, [4] = TYPE_CMYK_FLT};
  dt_transform *transform = (dt_transform *)(void *)call->output;
  size_t node_count = plan_grid(profile, call->chunk->samples, transform);
  cmsHPROFILE screen = transform->linear ? create_linear_srgb(context) : cmsCreate_sRGBProfileTHR(context);
  if (!screen)
    return false;
  cmsHTRANSFORM conversion = cmsCreateTransformTHR(context, profile, FORMATS[transform->inputs], screen,
                                                   TYPE_RGB_FLT, INTENT_PERCEPTUAL, cmsFLAGS_NOOPTIMIZE);
  bool sampled = conversion && sample_nodes(conversion, node_count, transform);
  if (conversion)
    cmsDeleteTransform(conversion);
  cmsCloseProfile(screen);
  call->size = (size_t)dt_transform_bytes(node_count);
  return sampled;
}

dt_status dt_decode_icc(dt_codec_call *call) {
  uint32_t inputs = call->chunk->samples;
  if ((inputs != 1 && inputs != 3 && inputs != 4) || call->capacity < dt_transform_bytes(DT_MAX_GRID_NODES))
    return dt_fail(DT_ARGUMENT, "an ICC profile applies only to grey, RGB or CMYK");
  char reason[REASON_BYTES] = "its contents are damaged";
  cmsContext context = cmsCreateContext(NULL, reason);
  if (!context)
    return dt_out_of_memory();
  cmsSetLogErrorHandlerTHR(context, keep_reason);
  cmsHPROFILE profile =
      cmsOpenProfileFromMemTHR(context, call->extra.data, (cmsUInt32Number)call->extra.size);
  bool sampled = profile && sample_profile(context, profile, call);
  if (profile)
    cmsCloseProfile(profile);
  cmsDeleteContext(context);
  return sampled ? DT_OK : dt_fail(DT_CORRUPT, "the ICC profile cannot be used: %s", reason);
}
