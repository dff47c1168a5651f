"""What the fluorescence samples share: a camera, and a composite for previews."""

import numpy as np
from PIL import Image

DARK_LEVEL = 100


def expose(light, peak, grain):
    """16-bit counts with photon noise. `grain` is noise of unit variance, in the shape of `light`."""
    counts = np.maximum(light, 0) * np.float32(peak) + np.float32(DARK_LEVEL)
    return (counts + np.sqrt(counts) * grain).astype(np.uint16)


def composite(layers, colors):
    """Adds up layers from 0 to 1, each in its "rrggbb"."""
    palette = np.array([list(bytes.fromhex(color)) for color in colors], np.float32)
    return Image.fromarray(np.tensordot(layers, palette, (0, 0)).clip(0, 255).astype(np.uint8))


def halve(planes):
    """Averages squares of four pixels in the last two axes."""
    rows = planes[..., ::2, :].astype(np.uint32) + planes[..., 1::2, :]
    return ((rows[..., ::2] + rows[..., 1::2]) // 4).astype(planes.dtype)
