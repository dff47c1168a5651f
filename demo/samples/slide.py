"""A brightfield slide in haematoxylin and eosin, as a ZIF."""

import io
import struct

import numpy as np
from PIL import Image, ImageChops

import tissue

WIDTH, HEIGHT = 15360, 10240
BLOCK = 1024
TILE = 512
PLAN_SCALE = 16
PIXELS_PER_CM = 20000
GLASS = (244, 243, 245)


def stain(haematoxylin, eosin):
    absorbed = haematoxylin[..., None] * [1.25, 1.75, 0.62] + eosin[..., None] * [0.12, 0.95, 0.42]
    return Image.fromarray((np.exp(-absorbed) * GLASS).astype(np.uint8))


def grey(field):
    return Image.fromarray((np.clip(field, 0, 1) * 255).astype(np.uint8))


def stained_ground(rng, haematoxylin, eosin, **layout):
    layers = tissue.ground(rng, BLOCK, **layout)
    return stain(layers["nuclei"] * 1.1 + haematoxylin, layers["fibres"] * eosin)


def stained_crypt(rng):
    layers = tissue.crypt(rng)
    blue = layers["nuclei"] + 0.2 * layers["cytoplasm"] + 0.09 * layers["mucus"] + 0.13 * layers["membranes"]
    return stain(blue, 0.6 * layers["cytoplasm"] + 0.3 * layers["membranes"]), grey(layers["cover"])


def plan(rng):
    """Where each kind of tissue lies, on a small scale: masks from the bottom up, and room for crypts."""
    shape = (HEIGHT // PLAN_SCALE, WIDTH // PLAN_SCALE)
    y, x = np.indices(shape)
    outline = np.hypot((x / shape[1] - 0.5) / 0.45, (y / shape[0] - 0.5) / 0.43)
    outline += 0.045 * tissue.noise(rng, shape, 55) + 0.004 * tissue.noise(rng, shape, 5)
    folds = np.abs(tissue.noise(rng, shape, 62) + 0.03 * tissue.noise(rng, shape, 7))
    wall = np.minimum(folds * 1.1, (1 - outline) * 2.2)
    follicles = np.full(shape, np.inf)
    for spot in rng.choice(np.flatnonzero((wall > 0.45) & (wall < 0.6)), 7):
        follicles = np.minimum(follicles, np.hypot(x - x.flat[spot], y - y.flat[spot]) / rng.uniform(20, 36))
    masks = {
        "follicle": tissue.inside(follicles - 1, 0.5),
        "muscle": tissue.inside(wall - 0.17, 0.04),
        "loose": tissue.inside(wall - 0.08, 0.04),
        "glass": tissue.inside(1 - outline, 0.004),
    }
    shade = grey(0.965 + 0.022 * tissue.noise(rng, shape, 9))
    return {name: grey(mask) for name, mask in masks.items()}, shade, (wall > 0.25) & (follicles > 1.15)


def enlarged_block(small, left, top):
    box = [edge / PLAN_SCALE for edge in (left, top, left + BLOCK, top + BLOCK)]
    return small.resize((BLOCK, BLOCK), Image.Resampling.BILINEAR, box)


def blocks(rng):
    """Yields the left, top and pixels of each square of the slide, which is never whole in memory."""
    stroma = stained_ground(rng, 0.06, 0.85, spacing=22)
    textures = {
        "follicle": stained_ground(rng, 0.2, 0.5, spacing=11, radii=(5.5, 5)),
        "muscle": stained_ground(rng, 0.05, 1.6, spacing=51, radii=(15, 3), turn=0.25, grain=(3, 22)),
        "loose": stained_ground(rng, 0, 0.6, spacing=64, radii=(9, 4), grain=(6, 11)),
        "glass": Image.new("RGB", (BLOCK, BLOCK), GLASS),
    }
    crypts = [stained_crypt(rng) for _ in range(32)]
    masks, shade, room = plan(rng)
    centres = tissue.crypt_centres(rng, WIDTH, HEIGHT).clip(0, [WIDTH - 1, HEIGHT - 1])
    centres = centres[room[centres[:, 1] // PLAN_SCALE, centres[:, 0] // PLAN_SCALE]]
    choices = rng.integers(len(crypts), size=len(centres))
    for top in range(0, HEIGHT, BLOCK):
        for left in range(0, WIDTH, BLOCK):
            block = ImageChops.multiply(stroma, enlarged_block(shade, left, top).convert("RGB"))
            for name, texture in textures.items():
                mask = enlarged_block(masks[name], left, top)
                if mask.getbbox():
                    block.paste(texture, mask=mask)
            corners = centres - [left, top] - tissue.CRYPT_SIZE // 2
            for index in np.flatnonzero(((corners > -tissue.CRYPT_SIZE) & (corners < BLOCK)).all(axis=1)):
                picture, cover = crypts[choices[index]]
                block.paste(picture, tuple(corners[index].tolist()), cover)
            yield left, top, block


def jpeg_tiles(picture, left=0, top=0):
    """The picture's tiles, by the top and left of each."""
    tiles = {}
    for y in range(0, picture.height, TILE):
        for x in range(0, picture.width, TILE):
            tile = Image.new("RGB", (TILE, TILE), GLASS)
            tile.paste(picture, (-x, -y))
            stream = io.BytesIO()
            tile.save(stream, "JPEG", quality=85, subsampling="4:2:0")
            tiles[top + y, left + x] = stream.getvalue()
    return tiles


def directory(size, tiles, offset, tiles_offset, next_offset):
    """One BigTIFF directory that will lie at `offset`, followed by its tile tables."""
    lengths = [len(tile) for tile in tiles]
    resolution = [PIXELS_PER_CM * size[0], WIDTH]
    short, long, rational, long8 = (3, "<u2"), (4, "<u4"), (5, "<u4"), (16, "<u8")
    tags = [
        (256, long, [size[0]]),
        (257, long, [size[1]]),
        (258, short, [8, 8, 8]),
        (259, short, [7]),  # JPEG
        (262, short, [6]),  # YCbCr
        (277, short, [3]),
        (282, rational, resolution),
        (283, rational, resolution),
        (284, short, [1]),
        (296, short, [3]),  # centimetres
        (322, short, [TILE]),
        (323, short, [TILE]),
        (324, long8, tiles_offset + np.cumsum([0] + lengths[:-1])),
        (325, long8, lengths),
        (530, short, [2, 2]),
    ]
    entries, tables = b"", b""
    for tag, kind, values in tags:
        value = np.array(values, kind[1]).tobytes()
        if len(value) > 8:
            value, tables = struct.pack("<Q", offset + 16 + 20 * len(tags) + len(tables)), tables + value
        entries += struct.pack("<HHQ8s", tag, kind[0], 1 if kind is rational else len(values), value)
    return struct.pack("<Q", len(tags)) + entries + struct.pack("<Q", next_offset) + tables


def write_zif(path, levels):
    """Writes the directories first, as ZIF recommends. A level is its size and its tiles, row by row."""
    lengths = [len(directory(size, tiles, 0, 0, 0)) for size, tiles in levels]
    offsets = np.cumsum([16] + lengths).tolist()
    tiles_offset = offsets.pop()
    with open(path, "wb") as file:
        file.write(struct.pack("<2sHHHQ", b"II", 43, 8, 0, 16))
        for (size, tiles), offset, next_offset in zip(levels, offsets, offsets[1:] + [0]):
            file.write(directory(size, tiles, offset, tiles_offset, next_offset))
            tiles_offset += sum(map(len, tiles))
        for _, tiles in levels:
            file.writelines(tiles)


def write(path):
    """Writes the slide, and returns a preview."""
    full = {}
    picture = Image.new("RGB", (WIDTH // 2, HEIGHT // 2))
    for left, top, block in blocks(np.random.default_rng(11)):
        full.update(jpeg_tiles(block, left, top))
        picture.paste(block.reduce(2), (left // 2, top // 2))
    levels = [((WIDTH, HEIGHT), [full[place] for place in sorted(full)])]
    while True:
        levels.append((picture.size, list(jpeg_tiles(picture).values())))
        if max(picture.size) <= TILE:
            break
        picture = picture.reduce(2)
    write_zif(path, levels)
    return picture
