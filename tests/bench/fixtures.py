"""Writes the benchmark's files that need an encoder. Usage: fixtures.py FOLDER KIND.

All pictures come from scikit-image's stained tissue. For 16 bits, its stain becomes a photon count.
"""

import io
import itertools
import subprocess
import sys
import zlib
from pathlib import Path

import numcodecs
import numpy as np
import skimage.data
import tifffile
import zarr
from PIL import Image

FOLDER = Path(sys.argv[1])
RANDOM = np.random.default_rng(1)
TISSUE = skimage.data.immunohistochemistry()
TILE = 512


def tissue(side, shift=0):
    """The picture mirrored outwards, with a period that no tile grid shares."""
    return np.pad(TISSUE[:499, :499], ((0, side + shift), (0, side + shift), (0, 0)), "symmetric")[
        shift:shift + side, shift:shift + side]


def photons(side, shift=0):
    return (100 + RANDOM.poisson((255.0 - tissue(side, shift)[..., 2]) * 8)).astype("uint16")


def pieces(pixels, side):
    starts = range(0, len(pixels), side)
    return [np.ascontiguousarray(pixels[y:y + side, x:x + side]) for y in starts for x in starts]


def by_pillow(pixels, kind, **options):
    output = io.BytesIO()
    Image.fromarray(pixels).save(output, kind, **options)
    return output.getvalue()


def run(*command):
    subprocess.run(command, check=True, cwd=FOLDER, capture_output=True)


def by_libtiff(pixels, compressions, **options):
    tifffile.imwrite(FOLDER / "plain.tif", pixels, tile=(TILE, TILE), **options)
    for name, compression in compressions.items():
        run("tiffcp", "-c", compression, "plain.tif", f"{name}.tif")


def as_one_tile(name, stream, compression, like):
    path = FOLDER / f"{name}.tif"
    tifffile.imwrite(path, iter([stream]), shape=like.shape, dtype=like.dtype, tile=(TILE, TILE),
                     compression="zlib", metadata=None)
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        tiff.pages[0].tags["Compression"].overwrite(compression)


def as_ome_zarr(group, pixels, compressor):
    place = {"store": group.store, "path": f"{group.path}/0", "zarr_version": 2}
    zarr.array(pixels, chunks=min(TILE, len(pixels)), compressor=compressor, dimension_separator="/", **place)
    group.attrs["multiscales"] = [{
        "version": "0.4",
        "axes": [{"name": name, "type": "space"} for name in "yx"],
        "datasets": [{"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1]}]}],
    }]


def new_group(name):
    return zarr.open_group(str(FOLDER / f"{name}.zarr"), mode="w", zarr_version=2)


def mosaics():
    """64 tiles in each of the common codecs."""
    counts = photons(8 * TILE)
    by_libtiff(tissue(8 * TILE), {"jpeg": "jpeg:85"}, ome=True)
    by_libtiff(counts, {"lzw": "lzw", "deflate": "zip:2", "zstd": "zstd"}, ome=True)
    as_ome_zarr(new_group("blosc"), counts, numcodecs.Blosc("lz4", 5, numcodecs.Blosc.SHUFFLE))


def tiles():
    """One tile in each codec."""
    rgb, counts = tissue(TILE), photons(TILE)
    by_libtiff(rgb, {"webp": "webp"})
    by_libtiff(counts, {"lzw": "lzw", "deflate": "zip:2", "zstd": "zstd", "lzma": "lzma", "lerc": "lerc"})
    by_libtiff(rgb[..., 2] > 128, {"fax": "g4"})
    as_one_tile("jpeg", by_pillow(rgb, "JPEG", quality=85), 7, rgb)
    with tifffile.TiffFile(FOLDER / "jpeg.tif", mode="r+b") as tiff:
        tiff.pages[0].tags["PhotometricInterpretation"].overwrite(6)
    as_one_tile("png", by_pillow(rgb, "PNG"), 34933, rgb)
    lossy = by_pillow(rgb, "JPEG2000", no_jp2=True, irreversible=True, mct=1, quality_layers=[10])
    as_one_tile("jpeg2000", lossy, 34712, rgb)
    as_one_tile("jpeg2000-lossless", by_pillow(counts, "JPEG2000", no_jp2=True), 34712, counts)
    tifffile.imwrite(FOLDER / "plain.tif", rgb, metadata=None)
    run("JxrEncApp", "-i", "plain.tif", "-o", "tile.jxr", "-c", "9", "-q", "0.8")
    as_one_tile("jpegxr", (FOLDER / "tile.jxr").read_bytes(), 34934, rgb)
    blosc = numcodecs.Blosc
    for name, compressor in {
        "blosc-lz4": blosc("lz4", 5, blosc.SHUFFLE),
        "blosc-zstd": blosc("zstd", 5, blosc.BITSHUFFLE),
        "bzip2": numcodecs.BZ2(),
    }.items():
        as_ome_zarr(new_group(name), counts, compressor)
    # Without a shuffle, LZ4 would only store the noise.
    as_ome_zarr(new_group("lz4"), counts // 64, numcodecs.LZ4())
    six = np.stack([photons(TILE, 70 * channel) for channel in range(6)])
    tifffile.imwrite(FOLDER / "six.tif", six, tile=(TILE, TILE), ome=True, metadata={"axes": "CYX"})


def pyramid():
    """40 channels, as tifffile lays them out."""
    encoded = itertools.cycle([zlib.compress(tile) for tile in pieces(photons(5 * TILE), TILE)[:23]])
    with tifffile.TiffWriter(FOLDER / "channels.ome.tif", bigtiff=True) as writer:
        for across in (4, 2, 1):
            options = {"subifds": 2, "metadata": {"axes": "CYX"}} if across == 4 else {"subfiletype": 1}
            writer.write(itertools.islice(encoded, 40 * across**2), shape=(40, across * TILE, across * TILE),
                         dtype="uint16", tile=(TILE, TILE), compression="zlib", **options)


def six():
    """Six channels that fill a screen."""
    channels = np.stack([photons(4 * TILE, 70 * channel) for channel in range(6)])
    tifffile.imwrite(FOLDER / "channels.ome.tif", channels, tile=(TILE, TILE), ome=True, compression="zlib",
                     metadata={"axes": "CYX"})


def parts():
    """Tiles and planes of 256 x 256 pixels, which fixtures.js lays out as files."""
    for index, (rgb, counts) in enumerate(zip(pieces(tissue(2048), 256), pieces(photons(2048), 256))):
        (FOLDER / f"{index}.jpeg").write_bytes(by_pillow(rgb, "JPEG", quality=85))
        (FOLDER / f"{index}.raw").write_bytes(counts.tobytes())
        (FOLDER / f"{index}.zlib").write_bytes(zlib.compress(counts))


def plates():
    field = photons(64)
    for rows, columns in ((8, 12), (24, 40)):
        plate = new_group(str(rows * columns))
        wells = [{"path": f"R{row}/{column}", "rowIndex": row, "columnIndex": column}
                 for row in range(rows) for column in range(columns)]
        plate.attrs["plate"] = {"version": "0.4", "wells": wells,
                                "rows": [{"name": f"R{row}"} for row in range(rows)],
                                "columns": [{"name": str(column)} for column in range(columns)]}
        for place in wells:
            well = plate.create_group(place["path"])
            well.attrs["well"] = {"version": "0.4", "images": [{"path": "0"}]}
            as_ome_zarr(well.create_group("0"), field, numcodecs.Blosc("lz4"))


{kind.__name__: kind for kind in (mosaics, tiles, pyramid, six, parts, plates)}[sys.argv[2]]()
