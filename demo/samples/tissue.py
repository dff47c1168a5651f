"""An imitation of gut tissue, as layers of density that can be stained in different ways.

A layer holds values from 0 to 1, at about half a micrometre a pixel.
"""

import numpy as np
from PIL import Image
from scipy import ndimage

CRYPT_SIZE = 288


def noise(rng, shape, sigma):
    """Smooth noise of unit variance that repeats seamlessly."""
    spectrum = np.fft.rfft2(rng.standard_normal(shape))
    field = np.fft.irfft2(ndimage.fourier_gaussian(spectrum, sigma, n=shape[1]), shape)
    return (field / field.std()).astype(np.float32)


def enlarge(field, width, height):
    return np.asarray(Image.fromarray(field).resize((width, height), Image.Resampling.BICUBIC))


def inside(distance, softness):
    """1 where `distance` is negative and 0 where it is positive, with a soft edge."""
    return np.clip(0.5 - distance / softness, 0, 1).astype(np.float32)


def scatter_nuclei(rng, size, spacing, radii, turn):
    """Ovals on a shaken grid, turned by up to `turn` radians. It repeats seamlessly."""
    layer = np.zeros((size, size), np.float32)
    reach = int(radii[0] * 1.5) + 2
    offsets = np.arange(-reach, reach + 1)
    x, y = np.meshgrid(offsets, offsets)
    for row, column in np.ndindex(size // spacing, size // spacing):
        angle = rng.uniform(-turn, turn)
        along = (x * np.cos(angle) + y * np.sin(angle)) / (radii[0] * rng.uniform(0.7, 1.35))
        across = (y * np.cos(angle) - x * np.sin(angle)) / (radii[1] * rng.uniform(0.8, 1.15))
        oval = inside(np.hypot(along, across) - 1, 0.3) * rng.uniform(0.55, 1)
        top, left = ((np.array([row, column]) + rng.uniform(0, 0.85, 2)) * spacing).astype(int)
        place = np.ix_((top + offsets) % size, (left + offsets) % size)
        layer[place] = np.maximum(layer[place], oval)
    return layer * np.clip(0.85 + 0.14 * noise(rng, layer.shape, 0.9), 0, 1)


def ground(rng, size, spacing, radii=(7, 5), turn=np.pi, grain=(5, 5)):
    """The fibres and loose cells between the crypts. It repeats seamlessly."""
    shape = (size, size)
    strands = np.exp(-((noise(rng, shape, grain) / 0.45) ** 2))
    fibres = (0.3 + 0.55 * strands) * (0.8 + 0.17 * noise(rng, shape, 14)) + 0.06 * noise(rng, shape, 0.9)
    nuclei = scatter_nuclei(rng, size, spacing, radii, turn)
    return {"nuclei": nuclei, "fibres": np.clip(fibres, 0, 1) * (1 - nuclei)}


def crypt(rng):
    """A gland cut across: a ring of tall cells, some full of mucus. "cover" is its outline."""
    shape = (CRYPT_SIZE, CRYPT_SIZE)
    y, x = np.indices(shape, np.float32) - CRYPT_SIZE / 2
    x, y = (axis + 3.2 * noise(rng, shape, 30) + 0.7 * noise(rng, shape, 5) for axis in (x, y))
    radius, stretch, tilt = rng.uniform(88, 112), rng.uniform(1, 1.16), rng.uniform(0, np.pi)
    point = (x + 1j * y) * np.exp(1j * tilt)
    point = point.real / stretch + 1j * point.imag * stretch
    depth = np.abs(point) / radius
    count = int(radius / 2.7)
    turns = (np.angle(point) / (2 * np.pi) % 1) * count
    cell = turns.astype(int) % count
    across = turns % 1 - 0.5
    lumen = rng.uniform(0.13, 0.24)
    wall = inside(depth - 1, 0.03) * inside(lumen - depth, 0.04)

    droplets = np.full(shape, np.inf, np.float32)
    for slot in np.flatnonzero(rng.random(13) < 0.8):
        direction = np.exp(2j * np.pi * (slot + rng.uniform(-0.2, 0.2)) / 13)
        offset = point / radius / direction - rng.uniform(0.4, 0.54)
        oval = np.hypot(offset.real / rng.uniform(0.13, 0.2), offset.imag / rng.uniform(0.085, 0.125))
        droplets = np.minimum(droplets, oval)
    mucus = inside(droplets - 0.92, 0.2) * wall

    oval = np.hypot((depth - rng.uniform(0.78, 0.86, count)[cell]) / 0.115, across / 0.42)
    chromatin = np.clip(0.82 + 0.14 * noise(rng, shape, 0.9), 0, 1)
    nuclei = inside(oval - 1, 0.3) * rng.uniform(0.7, 1, count)[cell] * chromatin
    side_distance = (0.5 - np.abs(across)) * depth * radius * 2 * np.pi / count
    sides = np.exp(-((side_distance / 1.2) ** 2)) * wall * (1 - mucus) * np.clip(depth + 0.1, 0, 0.8)
    rims = np.exp(-(((depth - lumen) / 0.025) ** 2)) + 0.7 * np.exp(-(((depth - 1) / 0.016) ** 2))
    membranes = np.maximum(sides + rims, 0.55 * np.exp(-(((droplets - 1) / 0.1) ** 2)) * wall)
    return {
        "cover": inside(depth - 1.05, 0.05),
        "nuclei": nuclei,
        "cytoplasm": wall * (1 - mucus) * (1 - nuclei) * (0.8 + 0.09 * noise(rng, shape, 1.3)),
        "membranes": np.clip(membranes * (0.85 + 0.15 * noise(rng, shape, 3)), 0, 1),
        "mucus": mucus * np.clip(0.7 + 0.13 * noise(rng, shape, 1.5) + 0.12 * noise(rng, shape, 14), 0, 1),
    }


def crypt_centres(rng, width, height):
    """Points in a loose honeycomb, as rows of x and y."""
    spacing = 246
    rows, columns = np.indices((int(height / spacing / 0.87) + 2, width // spacing + 2))
    grid = np.stack([columns + rows % 2 / 2, rows * 0.87], axis=-1) * spacing
    drift = np.stack([noise(rng, (64, 128), 3)[rows, columns] for _ in "xy"], axis=-1)
    return (grid + 42 * drift + rng.uniform(-14, 14, grid.shape)).reshape(-1, 2).astype(int)
