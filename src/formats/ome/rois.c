/* Shapes as GeoJSON features; js/types/rois.ts describes them. */
#include <math.h>
#include <string.h>

#include "formats/ome/json.h"

/* The vertices of an ellipse step by 1/64 of a turn. */
enum { ELLIPSE_QUARTER_STEPS = 16 };
#define STEP_COSINE 0.9951847266721969
#define STEP_SINE 0.0980171403295606

typedef struct outline {
  dt_ome_json *json;
  double matrix[6]; /* A00 A01 A02 A10 A11 A12 */
  cJSON *positions;
  uint32_t count;
  double first[2], last[2]; /* before the transform */
  bool is_unreadable;
} outline;

static double coordinate(outline *path, const dt_xml_node *node, const char *name) {
  double value = 0;
  path->is_unreadable |= !dt_xml_number(dt_xml_get(node, name), &value);
  return value;
}

static void read_transform(outline *path, const dt_xml_node *shape) {
  static const char *const CELLS[] = {"A00", "A01", "A02", "A10", "A11", "A12"};
  const dt_xml_node *transform = dt_xml_child(shape, "Transform");
  for (size_t i = 0; i < DT_COUNT(CELLS); i++)
    path->matrix[i] = dt_xml_get(transform, CELLS[i]) ? coordinate(path, transform, CELLS[i]) : i % 4 == 0;
  const char *svg = dt_xml_get(shape, "Transform");
  path->is_unreadable |= !transform && svg && *svg && strcmp(svg, "none") != 0;
}

static void add_vertex(outline *path, double x, double y) {
  const double *m = path->matrix;
  double position[] = {m[0] * x + m[1] * y + m[2], m[3] * x + m[4] * y + m[5]};
  path->is_unreadable |= !isfinite(position[0]) || !isfinite(position[1]);
  dt_ome_json_add(path->json, path->positions, NULL, cJSON_CreateDoubleArray(position, 2));
  path->last[0] = x;
  path->last[1] = y;
  if (!path->count++)
    memcpy(path->first, path->last, sizeof path->first);
}

/* "x,y x,y", or OMERO's old "points[x,y, x,y] points1[…]". */
static void trace_points(outline *path, const char *text) {
  static const char SEPARATORS[] = ", \t\r\n";
  if (text && strncmp(text, "points[", strlen("points[")) == 0)
    text += strlen("points[");
  while (text && *(text += strspn(text, SEPARATORS)) && *text != ']') {
    double x, y;
    text = dt_xml_scan_number(text, &x);
    text = text ? dt_xml_scan_number(text + strspn(text, SEPARATORS), &y) : NULL;
    if (text)
      add_vertex(path, x, y);
  }
  path->is_unreadable |= !text || !path->count;
}

static void trace_ellipse(outline *path, const dt_xml_node *shape, double x, double y) {
  static const double AXES[4][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
  double radius_x = coordinate(path, shape, "RadiusX"), radius_y = coordinate(path, shape, "RadiusY");
  for (size_t quarter = 0; quarter < DT_COUNT(AXES); quarter++) {
    double cosine = AXES[quarter][0], sine = AXES[quarter][1];
    for (int step = 0; step < ELLIPSE_QUARTER_STEPS; step++) {
      add_vertex(path, x + radius_x * cosine, y + radius_y * sine);
      double turned = cosine * STEP_COSINE - sine * STEP_SINE;
      sine = sine * STEP_COSINE + cosine * STEP_SINE;
      cosine = turned;
    }
  }
}

/* Gives the GeoJSON type. */
static const char *trace(outline *path, const dt_xml_node *shape) {
  if (dt_xml_is(shape, "Line")) {
    add_vertex(path, coordinate(path, shape, "X1"), coordinate(path, shape, "Y1"));
    add_vertex(path, coordinate(path, shape, "X2"), coordinate(path, shape, "Y2"));
    return "LineString";
  }
  if (dt_xml_is(shape, "Polyline") || dt_xml_is(shape, "Polygon")) {
    trace_points(path, dt_xml_get(shape, "Points"));
    return dt_xml_is(shape, "Polygon") ? "Polygon" : "LineString";
  }
  double x = coordinate(path, shape, "X"), y = coordinate(path, shape, "Y");
  if (dt_xml_is(shape, "Ellipse")) {
    trace_ellipse(path, shape, x, y);
    return "Polygon";
  }
  add_vertex(path, x, y);
  if (dt_xml_is(shape, "Point") || dt_xml_is(shape, "Label"))
    return "Point";
  double right = x + coordinate(path, shape, "Width"), bottom = y + coordinate(path, shape, "Height");
  add_vertex(path, right, y);
  add_vertex(path, right, bottom);
  add_vertex(path, x, bottom);
  return "Polygon";
}

static void add_geometry(dt_ome_json *json, cJSON *geometry, const dt_xml_node *shape) {
  outline path = {.json = json, .positions = cJSON_CreateArray()};
  read_transform(&path, shape);
  const char *type = trace(&path, shape);
  bool is_point = strcmp(type, "Point") == 0, is_ring = strcmp(type, "Polygon") == 0;
  /* GeoJSON wants two positions in a line and four in a ring, which ends where it began. */
  while (!is_point && (path.count < (is_ring ? 4U : 2U) ||
                       (is_ring && (path.first[0] != path.last[0] || path.first[1] != path.last[1]))))
    add_vertex(&path, path.first[0], path.first[1]);

  dt_ome_json_add(json, geometry, "type",
                  cJSON_CreateString(path.is_unreadable ? "GeometryCollection" : type));
  if (path.is_unreadable) {
    dt_warn(json->dataset, "The coordinates of a %s cannot be read; its geometry is left empty", shape->name);
    dt_ome_json_add(json, geometry, "geometries", cJSON_CreateArray());
    cJSON_Delete(path.positions);
  } else if (is_point) {
    dt_ome_json_add(json, geometry, "coordinates", cJSON_DetachItemFromArray(path.positions, 0));
    cJSON_Delete(path.positions);
  } else if (is_ring) {
    cJSON *rings = dt_ome_json_add(json, geometry, "coordinates", cJSON_CreateArray());
    dt_ome_json_add(json, rings, NULL, path.positions);
  } else {
    dt_ome_json_add(json, geometry, "coordinates", path.positions);
  }
}

static void move_member(dt_ome_json *json, cJSON *from, const char *old_key, cJSON *to, const char *new_key) {
  cJSON *item = cJSON_DetachItemFromObjectCaseSensitive(from, old_key);
  if (item)
    dt_ome_json_add(json, to, new_key, item);
}

static void add_feature(dt_ome_json *json, cJSON *features, const dt_xml_node *roi,
                        const dt_xml_node *shape) {
  static const char *const RENAMED[][2] = {{"theZ", "z"}, {"theC", "c"}, {"theT", "t"}, {"binData", "mask"}};
  cJSON *feature = dt_ome_json_add(json, features, NULL, cJSON_CreateObject());
  dt_ome_json_add(json, feature, "type", cJSON_CreateString("Feature"));
  add_geometry(json, dt_ome_json_add(json, feature, "geometry", cJSON_CreateObject()), shape);

  cJSON *properties = dt_ome_json_add(json, feature, "properties", cJSON_CreateObject());
  dt_ome_json_add(json, properties, "kind", cJSON_CreateString(shape->name));
  dt_ome_json_add(json, properties, "roi", cJSON_CreateString(dt_xml_get(roi, "ID")));
  if (dt_xml_get(roi, "Name"))
    dt_ome_json_add(json, properties, "roiName", cJSON_CreateString(dt_xml_get(roi, "Name")));
  dt_ome_json_fill(json, properties, shape);
  move_member(json, properties, "id", feature, "id");
  for (size_t i = 0; i < DT_COUNT(RENAMED); i++)
    move_member(json, properties, RENAMED[i][0], properties, RENAMED[i][1]);
  cJSON_DeleteItemFromObjectCaseSensitive(properties, "points");
}

dt_status dt_ome_add_rois(const dt_ome *ome, uint32_t index, cJSON *features) {
  dt_ome_json json;
  dt_ome_json_begin(&json, ome->dataset);
  dt_map done = {0};
  DT_XML_EACH(reference, dt_ome_image_node(ome, index), "ROIRef") {
    const dt_xml_node *roi = dt_ome_follow(&ome->rois_by_id, reference);
    if (!roi)
      dt_warn(ome->dataset, "An image refers to an ROI that the OME-XML lacks");
    if (!roi || dt_ome_follow(&done, roi))
      continue;
    json.failed |= dt_ome_register(&done, &json.arena, roi, roi) != DT_OK;
    const dt_xml_node *shapes = dt_xml_child(roi, "Union");
    for (const dt_xml_node *shape = shapes ? shapes->child : NULL; shape && !json.failed; shape = shape->next)
      if (dt_ome_json_is_shape(&json, shape))
        add_feature(&json, features, roi, shape);
  }
  return dt_ome_json_end(&json);
}
