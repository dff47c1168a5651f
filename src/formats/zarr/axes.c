/* What each axis of an image is, and its unit. */
#include "formats/zarr/ngff.h"

#include <string.h>
#include <strings.h>

#include "formats/ome/array_order.h"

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

static bool is_among(const char *name, const char *words) {
  size_t length = strlen(name);
  while (*words) {
    size_t word = strcspn(words, " ");
    if (word == length && strncasecmp(name, words, length) == 0)
      return true;
    words += word + (words[word] == ' ');
  }
  return false;
}

static bool names_samples(const char *name) {
  return is_among(name, "s rgb rgba");
}

/* An axis's class is one of "xyzct", 's' for other space, or '?'. A height is y or z, as the others leave
 * room. */
static int classify_name(const char *name) {
  static const struct {
    char kind;
    const char *names;
  } SPELLINGS[] = {
      {'x', "x nx col cols column columns width lon long longitude rlon easting"},
      {'y', "y ny row rows lat latitude rlat northing"},
      {'z', "z nz depth plane planes slice slices lev level altitude"},
      {'c', "c ch chan channel channels band bands sample samples color colour wavelength"},
      {'t', "t time times timepoint timepoints frame frames"},
      {'s', "space height"},
  };
  for (size_t i = 0; i < DT_COUNT(SPELLINGS); i++)
    if (is_among(name, SPELLINGS[i].names))
      return SPELLINGS[i].kind;
  return names_samples(name) ? 'c' : '?';
}

static int classify(const cJSON *axis) {
  const char *name = dt_ngff_axis_name(axis), *type = dt_json_text(axis, "type", "");
  int kind = classify_name(name);
  if (is_among(type, "time channel"))
    return classify_name(type);
  if (is_among(type, "space"))
    return strchr("xyz", kind) ? kind : 's';
  return kind;
}

typedef struct casting {
  char classes[DT_MAX_RANK]; /* 0 once the axis has a role, or if it needs none */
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

/* Where channels and samples both have an axis, one of size 1 leaves c to the other. */
static void drop_single_channel(casting *casting, const dt_zarr_shape shape) {
  char *first = memchr(casting->classes, 'c', casting->rank);
  for (uint32_t axis = 0; first && axis < casting->rank; axis++) {
    char *other = &casting->classes[axis];
    if (other > first && *other == 'c' && (shape[axis] == 1 || shape[first - casting->classes] == 1)) {
      *(shape[axis] == 1 ? other : first) = 0;
      return;
    }
  }
}

/* `list` is NGFF's axes if `is_ngff`, and else the array's own names, or NULL. */
static dt_zarr_roles assign_roles(const cJSON *list, bool is_ngff, const dt_zarr_array *array) {
  static const char ANY[] = "xyzcts?";
  casting casting = {.rank = array->rank};
  memset(casting.classes, '?', array->rank);
  memset(casting.roles.axis, DT_ZARR_NO_AXIS, sizeof casting.roles.axis);
  char *next = casting.classes;
  DT_JSON_EACH(axis, list) {
    *next++ = (char)classify(axis);
  }
  drop_single_channel(&casting, array->shape);
  cast(&casting, DT_ZARR_X, "x");
  cast(&casting, DT_ZARR_Y, "y");
  cast(&casting, DT_ZARR_X, "xys");
  cast(&casting, DT_ZARR_Y, "xys");
  cast(&casting, DT_ZARR_C, "c");
  cast(&casting, DT_ZARR_T, "t");
  /* Beside a described plane NGFF puts a custom axis where the channels would be; others put channels last.
   */
  if (casting.roles.axis[DT_ZARR_Y] != DT_ZARR_NO_AXIS &&
      (is_ngff || casting.classes[array->rank - 1] == '?'))
    cast(&casting, DT_ZARR_C, "?");
  cast(&casting, DT_ZARR_X, "z?");
  cast(&casting, DT_ZARR_Y, "z?");
  cast(&casting, DT_ZARR_Z, "xyzs");
  for (int role = DT_ZARR_Z; role < DT_ZARR_ROLES; role++)
    cast(&casting, (dt_zarr_role)role, ANY);
  return casting.roles;
}

/* What xarray, netCDF and tifffile call an axis that was given no name. */
static bool is_placeholder(const char *name) {
  return !*name || strstr(name, "dim_") || is_among(name, "q");
}

static void report_guesses(dt_dataset *dataset, const dt_ngff_axes *axes, const dt_zarr_array *array) {
  for (int role = 0; role < DT_ZARR_ROLES; role++) {
    uint8_t axis = axes->roles.axis[role];
    const char *name = dt_ngff_axis_name(cJSON_GetArrayItem(axes->list, axis));
    int kind = classify_name(name), letter = (unsigned char)DT_ZARR_ROLE_LETTERS[role];
    bool is_guess = kind == '?' ? role <= DT_ZARR_Y && array->rank > 2 && !is_placeholder(name)
                                : kind != 's' && kind != letter;
    if (is_guess && array->shape[axis] > 1)
      dt_warn(dataset, "The axis named \"%.40s\" is shown as %c, which is a guess", name, letter);
  }
}

static bool is_list_of_axes(dt_dataset *dataset, const cJSON *list, const char *what, uint32_t rank) {
  bool fits = cJSON_IsArray(list) && dt_json_length(list) == rank;
  if (list && !fits)
    dt_warn(dataset,
            "\"%s\" does not list the array's %u axes, so they are taken as the last of t, c, z, y, x", what,
            rank);
  return fits;
}

dt_status dt_zarr_fetch_axis_names(dt_zarr *zarr, dt_zarr_image *image, const char *path) {
  if (find_axes(image->multiscale))
    return DT_OK;
  const cJSON *attributes = NULL;
  dt_status status = dt_zarr_attributes(zarr->store, path, DT_ZARR_OPTIONAL, &attributes);
  if (status == DT_PENDING)
    return status;
  if (status != DT_OK && status != DT_NOT_FOUND)
    dt_warn(zarr->dataset, "The names of the array's axes were not read: %s", dt_last_error());
  image->array_dimensions = dt_json_get(attributes, "_ARRAY_DIMENSIONS");
  return DT_OK;
}

static bool use_names(dt_dataset *dataset, const dt_zarr_image *image, const dt_zarr_array *array,
                      dt_ngff_axes *axes) {
  const cJSON *own = dt_json_get(array->document, "dimension_names"),
              *list = own ? own : image->array_dimensions;
  const char *what = own ? "dimension_names" : "_ARRAY_DIMENSIONS";
  if (!is_list_of_axes(dataset, list, what, array->rank))
    return false;
  dt_ngff_axes named = {.list = list, .roles = assign_roles(list, false, array)};
  if (array->rank > 1 && memchr(named.roles.axis, DT_ZARR_NO_AXIS, DT_ZARR_Y + 1)) {
    dt_warn(dataset, "\"%s\" names no plane of y and x, so the axes are taken as the last of t, c, z, y, x",
            what);
    return false;
  }
  report_guesses(dataset, &named, array);
  named.has_samples = names_samples(dt_ngff_axis_name(cJSON_GetArrayItem(list, named.roles.axis[DT_ZARR_C])));
  *axes = named;
  return true;
}

/* Before its layout 3, bioformats2raw kept its input's order of z, c and t; later it did so on request. */
static void use_series_order(const dt_zarr *zarr, uint32_t series, const dt_zarr_array *array,
                             dt_zarr_roles *roles) {
  uint32_t layout = 0;
  (void)dt_json_index(dt_ngff_get(zarr->attributes, "bioformats2raw.layout"), UINT32_MAX, &layout);
  bool is_early = layout < 3;
  const uint32_t *shape = array->shape;
  const char *order = zarr->ome ? dt_ome_array_order(zarr->ome, series, shape, is_early) : NULL;
  if (!order && is_early && (shape[0] > 1 || shape[1] > 1 || shape[2] > 1))
    dt_warn(zarr->dataset, "This early bioformats2raw store does not give the order of its axes, so they are "
                           "taken as t, c, z, y, x");
  for (int role = DT_ZARR_Z; order && role < DT_ZARR_ROLES; role++)
    roles->axis[role] = (uint8_t)(strchr(order, DT_ZARR_ROLE_LETTERS[role]) - order);
}

dt_ngff_axes dt_ngff_read_axes(const dt_zarr *zarr, const dt_zarr_image *image, const dt_zarr_array *array) {
  const cJSON *list = find_axes(image->multiscale);
  if (is_list_of_axes(zarr->dataset, list, "axes", array->rank))
    return (dt_ngff_axes){.list = list, .roles = assign_roles(list, true, array)};
  dt_ngff_axes axes = {.roles = assign_roles(NULL, false, array)};
  if (!list && !use_names(zarr->dataset, image, array, &axes) && image->id.kind == DT_ZARR_SERIES &&
      array->rank == DT_ZARR_ROLES)
    use_series_order(zarr, image->id.number, array, &axes.roles);
  return axes;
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
