dt_dependency(dep_cjson SOURCES cJSON.c INCLUDES . OPTIONS -Oz)
