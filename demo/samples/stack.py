"""A four-channel focal stack with regions of interest, as a pyramidal OME-TIFF."""

import numpy as np
import tifffile
from scipy import ndimage

import tissue
from fluorescence import composite, expose, halve

WIDTH, HEIGHT, DEPTH = 2048, 1536, 5
# Name, layer, colour, counts at full brightness, emission in nanometres.
CHANNELS = [
    ("DAPI", "nuclei", "3d6bff", 9000, 461),
    ("E-cadherin", "membranes", "2bff88", 5200, 519),
    ("Mucin 2", "mucus", "ff9d2e", 14000, 573),
    ("Vimentin", "fibres", "e0309c", 3100, 668),
]


def section(rng):
    """The sharp picture of each channel, and the centre and outline of each crypt."""
    margin = tissue.CRYPT_SIZE * 2
    ground = tissue.ground(rng, 1024, spacing=26)
    ground["fibres"] = ground["fibres"] ** 2.5
    layers = np.zeros((len(CHANNELS), HEIGHT + 2 * margin, WIDTH + 2 * margin), np.float32)
    for layer, (_, name, *_) in zip(layers, CHANNELS):
        if name in ground:
            layer[:] = np.tile(ground[name], (3, 4))[: layer.shape[0], : layer.shape[1]]
    kinds = [tissue.crypt(rng) for _ in range(20)]
    crypts = []
    for x, y in tissue.crypt_centres(rng, WIDTH, HEIGHT).clip(-200, [WIDTH + 200, HEIGHT + 200]):
        crypt = kinds[rng.integers(len(kinds))]
        left, top = (centre + margin - tissue.CRYPT_SIZE // 2 for centre in (x, y))
        patches = layers[:, top : top + tissue.CRYPT_SIZE, left : left + tissue.CRYPT_SIZE]
        for patch, (_, name, *_) in zip(patches, CHANNELS):
            patch += (crypt.get(name, 0) * rng.uniform(0.65, 1) - patch) * crypt["cover"]
        crypts.append((x, y, crypt["cover"]))
    return layers[:, margin:-margin, margin:-margin], crypts


def focus_through(rng, layers):
    """Counts by z, channel, y and x. The section is not flat, so each plane is sharp in other places."""
    surface = tissue.enlarge(0.8 + 0.7 * tissue.noise(rng, (24, 32), 5), WIDTH, HEIGHT)
    blurred = ndimage.uniform_filter(ndimage.uniform_filter(layers, (1, 9, 9)), (1, 9, 9))
    grain = rng.standard_normal((HEIGHT + 64, WIDTH), np.float32)
    planes = np.empty((DEPTH, *layers.shape), np.uint16)
    for z in range(DEPTH):
        sharpness = np.exp(-(((z - surface) / 2.4) ** 2))
        for c, (*_, peak, _) in enumerate(CHANNELS):
            light = blurred[c] * 0.8 * (1 - sharpness) + layers[c] * sharpness
            planes[z, c] = expose(light, peak, grain[rng.integers(64) :][:HEIGHT])
    return planes


def outline(x, y, cover):
    """The points of a polygon around a crypt."""
    directions = np.exp(2j * np.pi * np.arange(40) / 40)
    rays = directions[:, None] * np.arange(tissue.CRYPT_SIZE // 2) + tissue.CRYPT_SIZE / 2 * (1 + 1j)
    radii = (cover[rays.imag.astype(int), rays.real.astype(int)] > 0.5).sum(axis=1)
    return " ".join(f"{x + point.real:.1f},{y + point.imag:.1f}" for point in directions * radii)


def shapes(crypts):
    def nearest(x, y):
        return min(crypts, key=lambda crypt: np.hypot(crypt[0] - x, crypt[1] - y))

    yellow, white = ome_color("ffe14d"), ome_color("ffffff")
    for number, place in enumerate([(760, 560), (1250, 900), (1560, 420)], 1):
        yield "Polygon", f'Text="Crypt {number}" StrokeColor="{yellow}" Points="{outline(*nearest(*place))}"'
    yield "Rectangle", f'Text="Counting frame" StrokeColor="{white}" X="260" Y="880" Width="560" Height="420"'
    x, y, _ = nearest(1620, 1200)
    yield "Line", f'Text="Diameter" StrokeColor="{white}" X1="{x - 100}" Y1="{y}" X2="{x + 100}" Y2="{y}"'


def ome_color(color):
    return int.from_bytes(bytes.fromhex(color + "ff"), "big", signed=True)


def ome_xml(crypts):
    channels = "".join(
        f'<Channel ID="Channel:{c}" Name="{name}" Color="{ome_color(color)}" SamplesPerPixel="1" '
        f'EmissionWavelength="{emission}"/>'
        for c, (name, _, color, _, emission) in enumerate(CHANNELS)
    )
    rois = [
        f'<ROI ID="ROI:{n}"><Union><{kind} ID="Shape:{n}" {attributes}/></Union></ROI>'
        for n, (kind, attributes) in enumerate(shapes(crypts))
    ]
    references = "".join(f'<ROIRef ID="ROI:{n}"/>' for n in range(len(rois)))
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" Creator="deeptile samples">
<Instrument ID="Instrument:0"><Objective ID="Objective:0" NominalMagnification="20" LensNA="0.8"/></Instrument>
<Image ID="Image:0" Name="Colon crypts"><Description>Synthetic: drawn by a program.</Description>
<InstrumentRef ID="Instrument:0"/>
<Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint16" SizeX="{WIDTH}" SizeY="{HEIGHT}" SizeZ="{DEPTH}"
 SizeC="{len(CHANNELS)}" SizeT="1" PhysicalSizeX="0.5" PhysicalSizeY="0.5" PhysicalSizeZ="1.5">
{channels}<TiffData/></Pixels>{references}</Image>{"".join(rois)}</OME>"""


def write(path):
    """Writes the stack, and returns a preview."""
    rng = np.random.default_rng(3)
    layers, crypts = section(rng)
    planes = focus_through(rng, layers)
    options = {"tile": (256, 256), "photometric": "minisblack", "metadata": None}
    options |= {"compression": "zlib", "compressionargs": {"level": 1}}
    with tifffile.TiffWriter(path, bigtiff=True, ome=False) as file:
        file.write(planes, description=ome_xml(crypts), subifds=3, **options)
        for _ in range(3):
            planes = halve(planes)
            file.write(planes, subfiletype=1, **options)
    return composite(layers[:, 300:940, 400:1360] * 1.2, [color for _, _, color, *_ in CHANNELS])
