/* What a file may ask of us. Each is above what instruments write; past one, the answer is DT_LIMIT.
 * docs/limits.md states them for users. */
#ifndef DT_BASE_LIMITS_H
#define DT_BASE_LIMITS_H

#define DT_MIB (1024ULL * 1024ULL)

#define DT_MAX_SIDE_PIXELS 0x7fffffffULL
#define DT_MAX_CHUNK_BYTES (512 * DT_MIB)   /* one tile, strip or chunk, stored or decoded */
#define DT_MAX_REGION_BYTES (2047 * DT_MIB) /* one read */
#define DT_MAX_REGION_CHUNKS 262144U
#define DT_MAX_LEVELS 64U
#define DT_MAX_CHANNELS 65535U
#define DT_MAX_PLANES 16777216U /* z * c * t of an image whose planes are listed one by one */
#define DT_MAX_IMAGES 1048576U
#define DT_MAX_IFDS 1048576U
#define DT_MAX_IFD_TAGS 4096U
#define DT_MAX_DIRECTORY_BYTES (768 * DT_MIB) /* in memory, with their texts, for one TIFF */
#define DT_MAX_TAG_BYTES (256 * DT_MIB)
#define DT_MAX_XML_BYTES (256 * DT_MIB)
#define DT_MAX_XML_DEPTH 256U
#define DT_MAX_XML_ELEMENTS 8388608U
#define DT_MAX_XML_ATTRIBUTES 256U /* of one element */
#define DT_MAX_JSON_BYTES (64 * DT_MIB)
#define DT_MAX_JSON_DEPTH 128U
#define DT_MAX_JSON_VALUES 4194304U
#define DT_MAX_STORE_JSON_BYTES (1024 * DT_MIB) /* all of a Zarr store's metadata, once parsed */
#define DT_MAX_GROUP_IMAGES 65536U              /* the multiscales, labels or fields of one Zarr group */
#define DT_MAX_DESCRIBED_FIELDS 262144U         /* of a Zarr plate, in its metadata() */
#define DT_MAX_SHARD_CHUNKS 4194304U
#define DT_MAX_ZIP_DIRECTORY_BYTES (256 * DT_MIB)
#define DT_MAX_KEY_BYTES 4096U
#define DT_MAX_WARNINGS 100U

#endif
