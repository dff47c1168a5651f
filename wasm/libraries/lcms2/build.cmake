# It runs once for an image, so size matters more than speed.
set(parts alpha cnvrt err gamma gmt half intrp io0 io1 lut mtrx named opt pack pcs plugin samp types virt wtpnt xform)
list(TRANSFORM parts REPLACE "(.+)" "src/cms\\1.c")
dt_dependency(dep_lcms2 SOURCES ${parts} INCLUDES include DEFINES CMS_NO_PTHREADS OPTIONS -Os)
