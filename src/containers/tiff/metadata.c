/* Tags as JSON. */
#include <math.h>
#include <stdio.h>

#include "containers/tiff/internal.h"

/* Longer lists of numbers are tables, not descriptions. */
enum { MOST_NUMBERS = 1024 };

static const dt_tag_name DESCRIPTIVE_TAGS[] = {
    {269, "DocumentName"},
    {270, "ImageDescription"},
    {271, "Make"},
    {272, "Model"},
    {274, "Orientation"},
    {282, "XResolution"},
    {283, "YResolution"},
    {285, "PageName"},
    {296, "ResolutionUnit"},
    {305, "Software"},
    {306, "DateTime"},
    {315, "Artist"},
    {316, "HostComputer"},
    {700, "XMP"},
    {33432, "Copyright"},
    {33550, "ModelPixelScale"},
    {33922, "ModelTiepoint"},
    {34264, "ModelTransformation"},
    {34735, "GeoKeyDirectory"},
    {34736, "GeoDoubleParams"},
    {34737, "GeoAsciiParams"},
    {42112, "GDALMetadata"},
    {42113, "GDALNoData"},
    {0, NULL},
};

static const dt_tag_name EXIF_TAGS[] = {
    {33434, "ExposureTime"},
    {33437, "FNumber"},
    {34850, "ExposureProgram"},
    {34855, "ISOSpeedRatings"},
    {36864, "ExifVersion"},
    {36867, "DateTimeOriginal"},
    {36868, "DateTimeDigitized"},
    {37377, "ShutterSpeedValue"},
    {37378, "ApertureValue"},
    {37380, "ExposureBiasValue"},
    {37382, "SubjectDistance"},
    {37383, "MeteringMode"},
    {37384, "LightSource"},
    {37385, "Flash"},
    {37386, "FocalLength"},
    {37510, "UserComment"},
    {40961, "ColorSpace"},
    {40962, "PixelXDimension"},
    {40963, "PixelYDimension"},
    {41987, "WhiteBalance"},
    {42016, "ImageUniqueID"},
    {42033, "BodySerialNumber"},
    {42035, "LensMake"},
    {42036, "LensModel"},
    {0, NULL},
};

/* Takes the item, which is NULL if there was no memory for it. */
static dt_status add_item(cJSON *parent, const char *name, cJSON *item) {
  if (item && (name ? cJSON_AddItemToObject(parent, name, item) : cJSON_AddItemToArray(parent, item)))
    return DT_OK;
  cJSON_Delete(item);
  return dt_out_of_memory();
}

/* Printable characters, and then nothing but NULs. */
static bool is_text(dt_bytes bytes) {
  while (bytes.size && !bytes.data[bytes.size - 1])
    bytes.size--;
  for (size_t i = 0; i < bytes.size; i++) {
    if (bytes.data[i] < ' ' && (bytes.data[i] < '\t' || bytes.data[i] > '\r'))
      return false;
  }
  return bytes.size > 0;
}

static dt_status add_base64(dt_bytes bytes, const char *name, cJSON *object) {
  static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";
  dt_buffer text = {0};
  dt_status status = DT_OK;
  for (size_t at = 0; at < bytes.size && status == DT_OK; at += 3) {
    size_t count = DT_MIN(bytes.size - at, 3);
    uint64_t group = dt_load_uint(bytes.data + at, count, true) << (8 * (3 - count));
    char digits[4];
    for (size_t i = 0; i < 4; i++)
      digits[i] = DIGITS[i <= count ? group >> (18 - 6 * i) & 63 : 64];
    status = dt_buffer_append(&text, digits, sizeof digits);
  }
  if (status == DT_OK)
    status = add_item(cJSON_AddObjectToObject(object, name), "base64", cJSON_CreateString((char *)text.data));
  dt_buffer_free(&text);
  return status;
}

static dt_status add_numbers(const dt_page *page, const dt_entry *entry, const char *name, cJSON *object) {
  cJSON *array = entry->count > 1 ? cJSON_AddArrayToObject(object, name) : NULL;
  if (entry->count > 1 && !array)
    return dt_out_of_memory();
  for (uint64_t i = 0; i < entry->count; i++) {
    double value = 0;
    DT_TRY(dt_tag_real(page, entry->tag, i, &value));
    DT_TRY(add_item(array ? array : object, array ? NULL : name,
                    cJSON_CreateNumber(isfinite(value) ? value : 0)));
  }
  return DT_OK;
}

static dt_status add_tag(const dt_page *page, uint16_t tag, const char *name, cJSON *object) {
  const dt_entry *entry = dt_find_entry(page, tag);
  if (!entry || !entry->count)
    return DT_OK;
  bool is_bytes = entry->type == TYPE_UNDEFINED || (entry->type == TYPE_BYTE && entry->count > 1);
  if (entry->type != TYPE_ASCII && !is_bytes && entry->count > MOST_NUMBERS)
    return DT_OK;
  dt_bytes bytes;
  DT_TRY(dt_tag_bytes(page, tag, &bytes));
  if (entry->type != TYPE_ASCII && !is_bytes)
    return add_numbers(page, entry, name, object);
  if (is_bytes && !is_text(bytes))
    return add_base64(bytes, name, object);
  const char *text;
  DT_TRY(dt_tag_text(page, tag, &text));
  return add_item(object, name, cJSON_CreateString(text));
}

dt_status dt_add_tags(const dt_page *page, const dt_tag_name *names, cJSON *object) {
  if (!object)
    return dt_out_of_memory();
  for (const dt_tag_name *n = names; n->name; n++)
    dt_tag_foresee(page, n->tag);
  for (const dt_tag_name *n = names; n->name; n++)
    DT_TRY(dt_tag_forgive(page, add_tag(page, n->tag, n->name, object)));
  return DT_OK;
}

static bool is_named(const dt_tag_name *names, uint16_t tag) {
  while (names->name && names->tag != tag)
    names++;
  return names->name != NULL;
}

static dt_status add_exif(const dt_page *page, cJSON *object) {
  uint64_t offset = 0;
  DT_TRY(dt_tag_uint(page, TAG_EXIF, 0, &offset));
  if (!offset)
    return DT_OK;
  const dt_page *directory;
  DT_TRY(dt_tiff_page_at(page->tiff, offset, &directory));
  const dt_page_details *details = directory->details;
  cJSON *exif = cJSON_AddObjectToObject(object, "exif");
  DT_TRY(dt_add_tags(directory, EXIF_TAGS, exif));
  /* The others go by number, within a budget: nothing stops them from all naming the same huge value. */
  uint64_t budget_bytes = DT_MIB;
  for (const dt_entry *entry = details->entries; entry < details->entries + details->entry_count; entry++) {
    uint64_t size = dt_tag_size(directory, entry->tag);
    if (is_named(EXIF_TAGS, entry->tag) || dt_find_entry(directory, entry->tag) != entry ||
        size > budget_bytes)
      continue;
    budget_bytes -= size;
    char number[8];
    (void)snprintf(number, sizeof number, "%u", entry->tag);
    DT_TRY(dt_tag_forgive(page, add_tag(directory, entry->tag, number, exif)));
  }
  return DT_OK;
}

dt_status dt_page_metadata(const dt_page *page, cJSON *object) {
  dt_tiff_header header = page->tiff->header;
  cJSON *tiff = cJSON_AddObjectToObject(object, "tiff");
  if (!cJSON_AddBoolToObject(tiff, "bigTiff", header.big_tiff) ||
      !cJSON_AddBoolToObject(tiff, "bigEndian", header.big_endian) ||
      !cJSON_AddBoolToObject(tiff, "tiled", page->tiled) ||
      !cJSON_AddBoolToObject(tiff, "planar", page->planar) ||
      !cJSON_AddStringToObject(tiff, "compression", dt_page_compression_name(page)) ||
      !cJSON_AddNumberToObject(tiff, "photometric", page->photometric) ||
      !cJSON_AddNumberToObject(tiff, "bitsPerSample", page->bits))
    return dt_out_of_memory();
  DT_TRY(dt_add_tags(page, DESCRIPTIVE_TAGS, cJSON_AddObjectToObject(tiff, "tags")));
  return dt_tag_forgive(page, add_exif(page, tiff));
}
