#include "formats/ome/json.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/limits.h"
#include "base/text.h"

typedef enum form {
  /* An attribute, or an element that holds only text. */
  TEXT,
  NUMBER,
  BOOLEAN,
  COLOR,
  REFERENCE,
  REFERENCES,
  /* Elements. */
  PAIRS,
  WRAPPER, /* its content goes to the parent */
  OBJECT,
  OBJECTS,
  SHAPES, /* these three gather elements of several names, told apart by `kind` */
  LIGHT_SOURCES,
  ANNOTATIONS,
  FORM_COUNT
} form;

/* The 2016-06 model. Names that are not here stay out of the JSON, except for those that end in "Unit". */
static const char *const VOCABULARY[FORM_COUNT] = {
    [TEXT] =
        "ID Name Description UUID Creator RightsHolder RightsHeld AcquisitionDate Medium DimensionOrder "
        "Type Fluor IlluminationType AcquisitionMode ContrastMethod HashSHA1 FileName Manufacturer Model "
        "SerialNumber LotNumber LaserMedium Pulse Binning Correction Immersion FilterWheel Namespace "
        "Annotator MIMEType href SHA1 Compression Text FillRule StrokeDashArray MarkerStart MarkerEnd "
        "FontFamily FontStyle Points ProtocolIdentifier ProtocolDescription ReagentSetIdentifier "
        "ReagentSetDescription ReagentIdentifier Status ExternalIdentifier ExternalDescription "
        "RowNamingConvention ColumnNamingConvention StartTime EndTime Timepoint FirstName MiddleName "
        "LastName Email Institution UserName",
    [NUMBER] =
        "CorrectionCollar RefractiveIndex Temperature AirPressure Humidity CO2Percent X Y Z "
        "SignificantBits SizeX SizeY SizeZ SizeC SizeT PhysicalSizeX PhysicalSizeY PhysicalSizeZ "
        "TimeIncrement SamplesPerPixel ExcitationWavelength EmissionWavelength PinholeSize NDFilter "
        "PockelCellSetting PositionX PositionY PositionZ TheZ TheC TheT DeltaT ExposureTime IFD FirstZ "
        "FirstC FirstT PlaneCount Power Wavelength FrequencyMultiplication RepetitionRate Attenuation "
        "Gain Offset Zoom Voltage AmplificationGain Integration ReadOutRate LensNA NominalMagnification "
        "CalibratedMagnification WorkingDistance CutIn CutOut CutInTolerance CutOutTolerance "
        "Transmittance Size Length StrokeWidth FontSize Width Height RadiusX RadiusY X1 Y1 X2 Y2 A00 A01 "
        "A02 A10 A11 A12 Rows Columns WellOriginX WellOriginY FieldIndex MaximumFieldCount Row Column "
        "Index",
    [BOOLEAN] = "Interleaved BigEndian Tuneable PockelCell Iris Locked",
    [COLOR] = "Color FillColor StrokeColor",
    [REFERENCE] = "InstrumentRef ExperimentRef ExperimenterRef ExperimenterGroupRef FilterSetRef DichroicRef "
                  "ReagentRef Pump",
    [REFERENCES] = "AnnotationRef ROIRef MicrobeamManipulationRef ExcitationFilterRef EmissionFilterRef "
                   "PlateRef WellSampleRef DatasetRef ImageRef FolderRef Leader",
    [PAIRS] = "Map Value",
    [WRAPPER] = "StructuredAnnotations Union",
    [OBJECT] = "Pixels Rights ObjectiveSettings ImagingEnvironment StageLabel LightPath LightSourceSettings "
               "DetectorSettings Microscope TransmittanceRange BinaryFile BinData External Transform",
    [OBJECTS] =
        "Image Instrument ROI Screen Plate Project Dataset Folder Experiment Experimenter "
        "ExperimenterGroup Channel Plane TiffData Detector Objective FilterSet Filter Dichroic Reagent "
        "Well WellSample PlateAcquisition MicrobeamManipulation",
    [SHAPES] = "Point Line Polyline Polygon Rectangle Ellipse Label Mask Path",
    [LIGHT_SOURCES] = "Laser Arc Filament LightEmittingDiode GenericExcitationSource",
    [ANNOTATIONS] = "CommentAnnotation TagAnnotation TermAnnotation TimestampAnnotation XMLAnnotation "
                    "LongAnnotation DoubleAnnotation BooleanAnnotation MapAnnotation FileAnnotation "
                    "ListAnnotation",
};

/* Where an element's form depends on its parent. */
static const struct {
  const char *parent, *name;
  form form;
} EXCEPTIONS[] = {
    {"WellSample", "ImageRef", REFERENCE},
    {"ExperimenterGroup", "ExperimenterRef", REFERENCES},
    {"MicrobeamManipulation", "LightSourceSettings", OBJECTS},
    {"Pixels", "BinData", FORM_COUNT},
    {"LongAnnotation", "Value", NUMBER},
    {"DoubleAnnotation", "Value", NUMBER},
    {"BooleanAnnotation", "Value", BOOLEAN},
    {"MapAnnotation", "Value", PAIRS},
};

enum { MAX_NAME_BYTES = 40, KEY_BYTES = MAX_NAME_BYTES + sizeof "Refs" };

void dt_ome_json_begin(dt_ome_json *json, dt_dataset *dataset) {
  *json = (dt_ome_json){.dataset = dataset};
  for (int i = 0; i < FORM_COUNT; i++)
    for (const char *at = VOCABULARY[i]; *at;) {
      size_t length = strcspn(at, " ");
      json->failed |= dt_map_put(&json->terms, &json->arena, at, length, (void *)&VOCABULARY[i]) != DT_OK;
      at += length + (at[length] == ' ');
    }
}

dt_status dt_ome_json_end(dt_ome_json *json) {
  dt_arena_free(&json->arena);
  DT_TRY(dt_ome_check_text_bytes(json->text_bytes));
  return json->failed ? dt_out_of_memory() : DT_OK;
}

cJSON *dt_ome_json_add(dt_ome_json *json, cJSON *parent, const char *key, cJSON *item) {
  if (item && item->valuestring)
    json->text_bytes += strlen(item->valuestring);
  json->failed |= dt_ome_check_text_bytes(json->text_bytes) != DT_OK;
  if (parent && item && (key ? cJSON_AddItemToObject(parent, key, item) : cJSON_AddItemToArray(parent, item)))
    return item;
  cJSON_Delete(item);
  json->failed = true;
  return NULL;
}

/* FORM_COUNT if the name is not the model's. */
static form form_of(const dt_ome_json *json, const char *name, size_t length) {
  const char *const *list = (const char *const *)dt_map_get(&json->terms, name, length);
  return list ? (form)(list - VOCABULARY) : FORM_COUNT;
}

static form attribute_form(const dt_ome_json *json, const char *name) {
  size_t length = strlen(name);
  if (dt_ends_with(name, "Unit") && form_of(json, name, length - strlen("Unit")) == NUMBER)
    return TEXT;
  return form_of(json, name, length);
}

static form element_form(const dt_ome_json *json, const dt_xml_node *parent, const dt_xml_node *node) {
  for (size_t i = 0; i < DT_COUNT(EXCEPTIONS); i++)
    if (dt_xml_is(parent, EXCEPTIONS[i].parent) && dt_xml_is(node, EXCEPTIONS[i].name))
      return EXCEPTIONS[i].form;
  if (dt_xml_is(node, "Value"))
    return dt_ends_with(parent->name, "Annotation") ? TEXT : FORM_COUNT;
  return form_of(json, node->name, strlen(node->name));
}

bool dt_ome_json_is_shape(const dt_ome_json *json, const dt_xml_node *node) {
  return form_of(json, node->name, strlen(node->name)) == SHAPES;
}

/* NDFilter gives ndFilter, Leader gives leaderRefs, and TiffData gives tiffData. */
static const char *key_of(const char *name, form kind, char key[KEY_BYTES]) {
  if (kind >= SHAPES)
    return kind == SHAPES ? "shapes" : kind == LIGHT_SOURCES ? "lightSources" : "annotations";
  size_t length = DT_MIN(strlen(name), MAX_NAME_BYTES);
  memcpy(key, name, length);
  for (size_t i = 0; isupper((uint8_t)name[i]) && (!i || !islower((uint8_t)name[i + 1])); i++)
    key[i] = (char)(name[i] | 0x20);
  if ((kind == REFERENCE || kind == REFERENCES) && !dt_ends_with(name, "Ref")) {
    memcpy(key + length, "Ref", sizeof "Ref");
    length += strlen("Ref");
  }
  if ((kind == REFERENCES || kind == OBJECTS) && key[length - 1] != 's' && key[length - 1] != 'a')
    key[length++] = 's';
  key[length] = 0;
  return key;
}

static cJSON *list_of(dt_ome_json *json, cJSON *object, const char *key) {
  cJSON *list = cJSON_GetObjectItemCaseSensitive(object, key);
  return list ? list : dt_ome_json_add(json, object, key, cJSON_CreateArray());
}

/* Gives false if the text is not of that form. */
static bool create_scalar(form kind, const char *text, cJSON **item) {
  double number;
  bool flag;
  uint32_t rgba;
  char color[sizeof "#rrggbbaa"];
  if (kind == NUMBER && dt_xml_number(text, &number))
    *item = cJSON_CreateNumber(number);
  else if (kind == BOOLEAN && dt_xml_boolean(text, &flag))
    *item = cJSON_CreateBool(flag);
  else if (kind == COLOR && dt_ome_color(text, &rgba) && snprintf(color, sizeof color, "#%08x", rgba) > 0)
    *item = cJSON_CreateString(color);
  else if (kind == TEXT || kind >= REFERENCE)
    *item = cJSON_CreateString(text);
  else
    return false;
  return true;
}

static void add_scalar(dt_ome_json *json, cJSON *object, const char *name, form kind, const char *text) {
  char buffer[KEY_BYTES];
  const char *key = key_of(name, kind, buffer);
  cJSON *item;
  if (!text || (kind != REFERENCES && cJSON_GetObjectItemCaseSensitive(object, key)))
    return;
  if (!create_scalar(kind, text, &item))
    dt_warn(json->dataset, "A %s in the OME-XML is not of its proper type; it is left out", name);
  else if (kind == REFERENCES)
    dt_ome_json_add(json, list_of(json, object, key), NULL, item);
  else
    dt_ome_json_add(json, object, key, item);
}

static void add_pairs(dt_ome_json *json, cJSON *list, const dt_xml_node *node) {
  DT_XML_EACH(pair, node, "M") {
    const char *key = dt_xml_get(pair, "K");
    const char *texts[] = {key ? key : "", pair->text ? pair->text : ""};
    dt_ome_json_add(json, list, NULL, cJSON_CreateStringArray(texts, DT_COUNT(texts)));
  }
}

static void add_object(dt_ome_json *json, cJSON *parent, const char *key, form kind,
                       const dt_xml_node *node) {
  if (kind == OBJECT && cJSON_GetObjectItemCaseSensitive(parent, key))
    return;
  cJSON *object = kind == OBJECT
                      ? dt_ome_json_add(json, parent, key, cJSON_CreateObject())
                      : dt_ome_json_add(json, list_of(json, parent, key), NULL, cJSON_CreateObject());
  if (kind >= SHAPES)
    add_scalar(json, object, "Kind", TEXT, node->name);
  dt_ome_json_fill(json, object, node);
  if (dt_xml_is(node, "BinData"))
    add_scalar(json, object, "Base64", TEXT, node->text);
  /* 2003-FC has "Uint8". */
  cJSON *type = dt_xml_is(node, "Pixels") ? cJSON_GetObjectItemCaseSensitive(object, "type") : NULL;
  if (type && type->valuestring[0] == 'U')
    type->valuestring[0] = 'u';
}

static void add_element(dt_ome_json *json, cJSON *object, form kind, const dt_xml_node *node) {
  char key[KEY_BYTES];
  if (kind == REFERENCE || kind == REFERENCES)
    add_scalar(json, object, node->name, kind, dt_xml_get(node, "ID"));
  else if (kind < REFERENCE)
    add_scalar(json, object, node->name, kind, node->text);
  else if (kind == PAIRS)
    add_pairs(json, list_of(json, object, key_of(node->name, kind, key)), node);
  else if (kind != WRAPPER)
    add_object(json, object, key_of(node->name, kind, key), kind, node);
  if (kind == WRAPPER || dt_xml_is(node, "UUID"))
    dt_ome_json_fill(json, object, node);
}

void dt_ome_json_fill(dt_ome_json *json, cJSON *object, const dt_xml_node *node) {
  for (uint32_t i = 0; i < node->attribute_count && !json->failed; i++) {
    const dt_xml_attribute *attribute = &node->attributes[i];
    form kind = attribute_form(json, attribute->name);
    if (kind <= REFERENCES)
      add_scalar(json, object, attribute->name, kind, attribute->value);
  }
  for (const dt_xml_node *child = node->child; child && !json->failed; child = child->next) {
    form kind = element_form(json, node, child);
    if (kind != FORM_COUNT)
      add_element(json, object, kind, child);
  }
}

static dt_status add_text(const dt_ome *ome, cJSON *object) {
  dt_buffer text = {0};
  dt_bytes bytes;
  if (ome->file)
    DT_TRY(dt_read_some(ome->file, 0, DT_MIN(dt_file_size(ome->file), DT_MAX_XML_BYTES), &bytes));
  dt_status status = ome->file ? dt_xml_append_text(&text, bytes) : DT_OK;
  if (status == DT_OK && !cJSON_AddStringToObject(object, "xml", ome->file ? (char *)text.data : ome->text))
    status = dt_out_of_memory();
  dt_buffer_free(&text);
  return status;
}

dt_status dt_ome_add_metadata(const dt_ome *ome, cJSON *object) {
  DT_TRY(add_text(ome, object));
  dt_ome_json json;
  dt_ome_json_begin(&json, ome->dataset);
  cJSON *model = dt_ome_json_add(&json, object, "ome", cJSON_CreateObject());
  add_scalar(&json, model, "Schema", TEXT, ome->schema);
  dt_ome_json_fill(&json, model, ome->root);
  return dt_ome_json_end(&json);
}
