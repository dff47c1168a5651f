"""Draws the demo's samples and a preview of each: python3 demo/samples FOLDER

Samples that this code has already written there are kept.
"""

import hashlib
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from PIL import ImageOps

import plate
import slide
import stack

WRITERS = {"slide.zif": slide.write, "crypts.ome.tif": stack.write, "plate.ome.zarr": plate.write}


def draw(path):
    preview = WRITERS[path.name](path)
    ImageOps.fit(preview, (480, 320)).save(f"{path}.jpg", quality=88)


def main(folder):
    code = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(code).hexdigest()
    stamp = folder / "stamp"
    paths = [folder / name for name in WRITERS]
    if all(path.exists() for path in [stamp, *paths]) and stamp.read_text() == digest:
        return
    folder.mkdir(parents=True, exist_ok=True)
    stamp.unlink(missing_ok=True)
    with ProcessPoolExecutor(len(paths)) as pool:
        for count, _ in enumerate(pool.map(draw, paths), 1):
            print(f"[{count}/{len(paths)}]", flush=True)
    stamp.write_text(digest)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
