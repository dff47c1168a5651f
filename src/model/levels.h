/* What the model derives for a pyramid's levels. */
#ifndef DT_MODEL_LEVELS_H
#define DT_MODEL_LEVELS_H

#include "base/error.h"
#include "model/image.h"

/* Checks the levels' sizes, and fills in their tile grids and any downsample that the format left out. */
dt_status dt_finish_levels(dt_level *levels, uint32_t count);

#endif
