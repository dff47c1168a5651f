"""A 96-well dose series of cultured cells with segmented nuclei, as an OME-Zarr plate."""

import numpy as np
import zarr

import tissue
from fluorescence import DARK_LEVEL, composite, expose, halve

ROWS, COLUMNS, FIELDS = "ABCDEFGH", 12, 2
SIZE, CELL_SIZE, LEVELS = 384, 96, 2
PIXEL_MICROMETRES = 0.65
PEAK = 4000
CHANNELS = [("Hoechst", "3d6bff"), ("Actin", "2be08a"), ("Caspase 3", "ff4f7b")]


def cell(rng, dying):
    """A cell's channels, and the mask of its nucleus. A dying cell rounds up and lights the third channel."""
    shape = (CELL_SIZE, CELL_SIZE)
    y, x = np.indices(shape) - CELL_SIZE / 2
    point = (x + 1j * y) * np.exp(1j * rng.uniform(0, np.pi))
    stretch = 1.05 if dying else rng.uniform(1.1, 1.4)
    point = point.real / stretch + 1j * point.imag * stretch
    lobes = sum(np.cos(n * np.angle(point) + rng.uniform(0, 7)) * rng.uniform(0, 0.3) / n for n in (3, 4, 5))
    depth = np.abs(point) / (rng.uniform(12, 16) if dying else rng.uniform(22, 28)) / (1 + lobes)
    body = tissue.inside(depth - 1, 0.1)
    nucleus = tissue.inside(np.abs(point) / (rng.uniform(5, 7) if dying else rng.uniform(8, 10)) - 1, 0.2)
    fibres = 0.3 + 0.09 * tissue.noise(rng, shape, rng.permutation([0.8, 6])) + 0.5 * depth.clip(0, 1) ** 7
    layers = [
        nucleus * (0.8 + 0.12 * tissue.noise(rng, shape, 1)),
        body * fibres * (1 - 0.75 * nucleus) * (0.35 if dying else 1),
        body * (1 - 0.6 * nucleus) * (0.8 if dying else 0.05) * (1 + 0.2 * tissue.noise(rng, shape, 1.2)),
    ]
    return np.array(layers, np.float32), nucleus > 0.5


def field(rng, cells, harm):
    """The light and the labels of one field of view. `harm` goes from 0 to 1."""
    light = np.zeros((len(CHANNELS), SIZE + 2 * CELL_SIZE, SIZE + 2 * CELL_SIZE), np.float32)
    labels = np.zeros(light.shape[1:], np.uint16)
    for number, place in enumerate(np.ndindex(9, 9), 1):
        if rng.random() < 0.12 + 0.45 * harm:
            continue
        layers, nucleus = cells[bool(rng.random() < harm)][rng.integers(len(cells[True]))]
        top, left = ((np.array(place) + rng.uniform(0, 0.6, 2)) * 45 + CELL_SIZE / 3).astype(int)
        box = np.s_[..., top : top + CELL_SIZE, left : left + CELL_SIZE]
        light[box] = np.maximum(light[box], layers * np.float32(rng.uniform(0.7, 1.1)))
        labels[box][nucleus] = number
    crop = np.s_[..., CELL_SIZE:-CELL_SIZE, CELL_SIZE:-CELL_SIZE]
    return light[crop], labels[crop]


def write_pyramid(group, name, pixels, shrink, attributes):
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": axis, "type": "space", "unit": "micrometer"} for axis in "yx"]
    datasets = []
    for level in range(LEVELS):
        # Debian 12 has zarr-python 2, and Debian 13 has 3. This is the call that both take.
        place = {"store": group.store, "path": f"{group.path}/{level}", "zarr_version": 2}
        zarr.array(pixels, chunks=(1, *pixels.shape[1:]), dimension_separator="/", **place)
        scale = [1, *[PIXEL_MICROMETRES * 2**level] * 2]
        datasets.append({"path": str(level), "coordinateTransformations": [{"type": "scale", "scale": scale}]})
        pixels = shrink(pixels)
    multiscale = {"version": "0.4", "name": name, "axes": axes, "datasets": datasets}
    group.attrs.put({"multiscales": [multiscale], **attributes})


def write_field(group, name, counts, labels):
    window = {"min": 0, "max": 65535, "start": DARK_LEVEL, "end": PEAK * 0.85}
    channels = [{"label": label, "color": color, "window": window, "active": True} for label, color in CHANNELS]
    write_pyramid(group, name, counts, halve, {"omero": {"channels": channels}})
    folder = group.create_group("labels")
    folder.attrs["labels"] = ["nuclei"]
    attributes = {"image-label": {"version": "0.4"}}
    write_pyramid(folder.create_group("nuclei"), "nuclei", labels[None], lambda ids: ids[:, ::2, ::2], attributes)


def write(path):
    """Writes the plate, and returns a preview."""
    rng = np.random.default_rng(5)
    cells = {dying: [cell(rng, dying) for _ in range(24)] for dying in (False, True)}
    grain = rng.standard_normal((len(CHANNELS), SIZE + 64, SIZE), np.float32)
    root = zarr.open_group(str(path), mode="w", zarr_version=2)
    wells = []
    for row, column in np.ndindex(len(ROWS), COLUMNS):
        wells.append({"path": f"{ROWS[row]}/{column + 1}", "rowIndex": row, "columnIndex": column})
        well = root.create_group(wells[-1]["path"])
        well.attrs["well"] = {"version": "0.4", "images": [{"path": str(n)} for n in range(FIELDS)]}
        for n in range(FIELDS):
            light, labels = field(rng, cells, 1 / (1 + np.exp(3.5 + 0.75 * row - column)))
            counts = expose(light, PEAK, grain[:, rng.integers(64) :][:, :SIZE])
            write_field(well.create_group(str(n)), f"{ROWS[row]}{column + 1}, field {n + 1}", counts, labels)
    root.attrs["plate"] = {
        "version": "0.4",
        "name": "Dose series",
        "field_count": FIELDS,
        "rows": [{"name": name} for name in ROWS],
        "columns": [{"name": str(column + 1)} for column in range(COLUMNS)],
        "wells": wells,
    }
    return composite(field(rng, cells, 0.25)[0] * 1.2, [color for _, color in CHANNELS])
