/* What each axis of an image is, and how its indices become coordinates. */
#include "formats/zarr/ngff.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* Version 0.6 keeps axes in the coordinate system that the levels map to. */
static const cJSON *find_axes(const cJSON *multiscale) {
  const cJSON *level = dt_json_first(dt_json_get(multiscale, "datasets"));
  const cJSON *output = dt_json_get(dt_json_first(dt_json_get(level, "coordinateTransformations")), "output");
  DT_JSON_EACH(system, dt_json_get(multiscale, "coordinateSystems")) {
    if (!output || dt_json_is(system, "name", dt_zarr_extension_name(output)))
      return dt_json_get(system, "axes");
  }
  return dt_json_get(multiscale, "axes");
}

/* One of "xyzct" if that is what the axis says it is, 's' for other space, and else '?'. */
static int classify(const cJSON *axis) {
  const char *name = dt_ngff_axis_name(axis), *type = dt_json_text(axis, "type", NULL);
  int letter = name[0] && !name[1] ? name[0] | 0x20 : '?';
  const char *meaning = type ? type : name;
  if (strcasecmp(meaning, "time") == 0)
    return 't';
  if (strcasecmp(meaning, "channel") == 0)
    return 'c';
  if (strcasecmp(meaning, "space") == 0)
    return strchr("xyz", letter) ? letter : 's';
  return strchr("xyzct", letter) ? letter : '?';
}

typedef struct casting {
  char classes[DT_MAX_RANK]; /* 0 once the axis has a role */
  uint32_t rank;
  dt_zarr_roles roles;
} casting;

/* Unless the role is taken, gives it to the last free axis of one of these classes. */
static void cast(casting *casting, dt_zarr_role role, const char *classes) {
  for (uint32_t axis = casting->rank; axis-- > 0 && casting->roles.axis[role] == DT_ZARR_NO_AXIS;)
    if (casting->classes[axis] && strchr(classes, casting->classes[axis])) {
      casting->roles.axis[role] = (uint8_t)axis;
      casting->classes[axis] = 0;
    }
}

static dt_zarr_roles assign_roles(const cJSON *list, uint32_t rank) {
  static const char ANY[] = "xyzcts?";
  casting casting = {.rank = rank};
  memset(casting.classes, '?', rank);
  memset(casting.roles.axis, DT_ZARR_NO_AXIS, sizeof casting.roles.axis);
  char *next = casting.classes;
  DT_JSON_EACH(axis, list) {
    *next++ = (char)classify(axis);
  }
  cast(&casting, DT_ZARR_X, "x");
  cast(&casting, DT_ZARR_Y, "y");
  cast(&casting, DT_ZARR_X, "xyzs");
  cast(&casting, DT_ZARR_Y, "xyzs");
  cast(&casting, DT_ZARR_Z, "xyzs");
  cast(&casting, DT_ZARR_C, "c");
  cast(&casting, DT_ZARR_T, "t");
  /* Beside a described plane, NGFF puts a custom axis where the channels would be. */
  if (casting.roles.axis[DT_ZARR_Y] != DT_ZARR_NO_AXIS)
    cast(&casting, DT_ZARR_C, "?");
  for (int role = 0; role < DT_ZARR_ROLES; role++)
    cast(&casting, (dt_zarr_role)role, role <= DT_ZARR_Y ? "?" : ANY);
  return casting.roles;
}

dt_ngff_axes dt_ngff_read_axes(dt_dataset *dataset, const cJSON *multiscale, uint32_t rank) {
  const cJSON *list = find_axes(multiscale);
  if (list && (!cJSON_IsArray(list) || dt_json_length(list) != rank)) {
    dt_warn(dataset,
            "\"axes\" does not list the array's %u axes, so they are taken as the last of t, c, z, y, x",
            rank);
    list = NULL;
  }
  return (dt_ngff_axes){list, assign_roles(list, rank)};
}

static double metric_unit_um(const char *unit) {
  static const struct {
    char prefix[6], symbol[5];
    int8_t exponent;
  } PREFIXES[] = {{"yocto", "ym", -24}, {"zepto", "zm", -21},     {"atto", "am", -18},
                  {"femto", "fm", -15}, {"pico", "pm", -12},      {"nano", "nm", -9},
                  {"micro", "um", -6},  {"micro", "\u00b5m", -6}, {"micro", "\u03bcm", -6},
                  {"milli", "mm", -3},  {"centi", "cm", -2},      {"deci", "dm", -1},
                  {"", "m", 0},         {"hecto", "hm", 2},       {"kilo", "km", 3},
                  {"mega", "Mm", 6},    {"giga", "Gm", 9},        {"tera", "Tm", 12},
                  {"peta", "Pm", 15},   {"exa", "Em", 18},        {"zetta", "Zm", 21},
                  {"yotta", "Ym", 24}};
  for (size_t i = 0; i < DT_COUNT(PREFIXES); i++) {
    size_t length = strlen(PREFIXES[i].prefix);
    bool is_spelled_out =
        strncasecmp(unit, PREFIXES[i].prefix, length) == 0 &&
        (strncasecmp(unit + length, "meter", 5) == 0 || strncasecmp(unit + length, "metre", 5) == 0);
    if (!is_spelled_out && strcmp(unit, PREFIXES[i].symbol) != 0)
      continue;
    int exponent = PREFIXES[i].exponent + 6;
    double power = 1;
    for (int count = exponent < 0 ? -exponent : exponent; count > 0; count--)
      power *= 10;
    return exponent < 0 ? 1 / power : power;
  }
  return 0;
}

double dt_ngff_unit_um(const dt_ngff_axes *axes, dt_zarr_role role) {
  static const struct {
    const char *name;
    double um;
  } OTHERS[] = {{"micron", 1},    {"microns", 1},   {"angstrom", 1e-4},   {"inch", 25400},
                {"foot", 304800}, {"yard", 914400}, {"mile", 1609344000}, {"parsec", 3.0856775814913673e22}};
  const char *unit = dt_json_text(cJSON_GetArrayItem(axes->list, axes->roles.axis[role]), "unit", "");
  for (size_t i = 0; i < DT_COUNT(OTHERS); i++)
    if (strcasecmp(unit, OTHERS[i].name) == 0)
      return OTHERS[i].um;
  return metric_unit_um(unit);
}

/* A list of another length than the rank is lined up with the last axes. */
static bool read_vector(dt_dataset *dataset, const cJSON *list, uint32_t rank, double vector[DT_MAX_RANK]) {
  uint32_t left = dt_json_length(list);
  if (left && left != rank)
    dt_warn(dataset, "A scale or translation has %u numbers for %u axes, and was applied to the last", left,
            rank);
  DT_JSON_EACH(element, list) {
    if (left <= rank && (!dt_json_number(element, &vector[rank - left]) || !isfinite(vector[rank - left])))
      return false;
    left--;
  }
  return dt_json_first(list) != NULL;
}

static void apply(dt_dataset *dataset, const cJSON *step, uint32_t rank, dt_ngff_transform *transform) {
  const char *type = dt_json_text(step, "type", "");
  if (strcmp(type, "identity") == 0)
    return;
  if (strcmp(type, "sequence") == 0) {
    DT_JSON_EACH(inner, dt_json_get(step, "transformations")) {
      apply(dataset, inner, rank, transform);
    }
    return;
  }
  bool is_scale = strcmp(type, "scale") == 0;
  double vector[DT_MAX_RANK];
  for (uint32_t axis = 0; axis < rank; axis++)
    vector[axis] = is_scale;
  if ((!is_scale && strcmp(type, "translation") != 0) ||
      !read_vector(dataset, dt_json_get(step, type), rank, vector)) {
    dt_warn(dataset,
            "A transformation of type \"%.40s\" was ignored: only listed scales and translations apply",
            type);
    return;
  }
  transform->has_scale |= is_scale;
  for (uint32_t axis = 0; axis < rank; axis++) {
    double *translation = &transform->translation[axis];
    *translation = is_scale ? *translation * vector[axis] : *translation + vector[axis];
    transform->scale[axis] *= is_scale ? vector[axis] : 1;
  }
}

dt_ngff_transform dt_ngff_read_transform(dt_dataset *dataset, const cJSON *multiscale, const cJSON *level,
                                         uint32_t rank) {
  dt_ngff_transform transform = {0};
  for (uint32_t axis = 0; axis <= DT_MAX_RANK; axis++)
    transform.scale[axis] = 1;
  DT_JSON_EACH(step, dt_json_get(level, "coordinateTransformations")) {
    apply(dataset, step, rank, &transform);
  }
  /* Those that name an output lead to other coordinate systems: they are alternatives, not a chain. */
  DT_JSON_EACH(step, dt_json_get(multiscale, "coordinateTransformations")) {
    if (!dt_json_get(step, "output"))
      apply(dataset, step, rank, &transform);
  }
  return transform;
}
