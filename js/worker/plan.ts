/** The locator's answer for a region: `dt_plan`. */

import type { Box } from "../types/api.js";
import type { Piece } from "./protocol.js";

/** The chunks of a box. */
export interface Plan {
  pieces: Piece[];
  holes: Box[];
  /** The bytes of the sample that absent chunks read as, in place of the level's. */
  fill?: number[];
  /** The rest is given only for a region that is to be shown. */
  fillIsAbsent?: true;
  hasStandIns?: true;
  mask?: MaskPlan;
}

export interface MaskPlan extends Plan {
  /** In the mask's pixels. */
  box: Box;
  /** The mask's width and height, and then the level's. */
  sizes: [number, number, number, number];
}
