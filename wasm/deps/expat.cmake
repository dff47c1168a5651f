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
dt_dependency(dep_expat SOURCES lib/xmlparse.c lib/xmlrole.c lib/xmltok.c INCLUDES lib OPTIONS -Os)
