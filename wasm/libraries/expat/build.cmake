# Debian's package holds upstream's whole repository; a release tarball is its expat/ folder.
if(EXISTS ${DT_SOURCE}/expat/lib)
  string(APPEND DT_SOURCE /expat)
endif()

# Without DTD support and general entities, so a file cannot make text expand.
# The hash salt has no better source than the clock in a wasm module without imports.
file(CONFIGURE OUTPUT ${DT_GENERATED}/expat_config.h CONTENT [[
#define BYTEORDER 1234
#define XML_GE 0
#define XML_NS 1
#define XML_MIN_SIZE 1
#define XML_POOR_ENTROPY 1
]])

# XML_MIN_SIZE shares one tokenizer among the encodings, at the price of a call for each byte, which doubles the
# time. src/containers/xml gives expat nothing but UTF-8, so that tokenizer can assume it.
dt_patch(lib/xmltok.c
  "MINBPC(enc) ((enc)->minBytesPerChar)" "MINBPC(enc) 1"
  "(AS_NORMAL_ENCODING(enc)->byteType(enc, p))" "SB_BYTE_TYPE(enc, p)"
  "(AS_NORMAL_ENCODING(enc)->byteToAscii(enc, p))" "(*(p))"
  "(AS_NORMAL_ENCODING(enc)->charMatches(enc, p, c))" "(*(p) == (c))")
dt_dependency(dep_expat SOURCES lib/xmlparse.c lib/xmlrole.c ${DT_GENERATED}/xmltok.c INCLUDES lib OPTIONS -Os)
