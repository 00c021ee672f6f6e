"""A smoke test of a new bundle, with no Python on the path.

It finds any module that was left out. It also compiles the kernels, whose cache is then
packed with the bundle.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile

import kzengine as kz
from kzengine.experiments import damage, pictures

_COMMANDS = """
inpaint photo.png --mask scratches.png -o healed.jpg
inpaint photo.png --mask scratches.png -o healed.webp --preset best
inpaint photo.png --mask hole.png -o healed.gif --preset best
inpaint photo.png --mask auto -o healed.tif
deblur healed.jpg --psf auto -o sharp.png
deblur healed.tif --psf disk:2 -o sharp.fits --preset best
deblur grey.png --psf disk:2 -o sharp.nii --preset paper --max-iter 2
deblur grey.png --psf disk:2 -o sharp.mat --preset convex --max-iter 2
denoise noisy.png -o clean.png --preset best
denoise sharp.fits -o clean.npy
denoise sharp.nii -o clean.npy
denoise packed --each -o unpacked
complete table.csv -o filled.csv
solve a.npy b.npy --prior l1 -o x.npy
solve a.npy b.npy --prior l1 --max-iter 9 --no-accelerate -o x.npy
experiment inpaint --trials 1
"""
_COMPRESSIONS = "lzw", "deflate", "packbits", "jpeg", "zstd", "jpeg2000"


def smoke_test(command: Path, window: Path) -> None:
    """Exit with the reason if either program fails."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        _write_inputs(folder)
        environment = {
            key: value
            for key, value in os.environ.items()
            if not key.startswith(("PYTHON", "NUMBA", "QT_", "WINEPATH"))
        }
        environment |= {"PATH": "", "QT_QPA_PLATFORM": "offscreen"}
        environment |= {"KZ_DATA_DIR": name, "XDG_CONFIG_HOME": name}
        for line in _COMMANDS.strip().splitlines():
            print("kz", line, flush=True)
            if subprocess.call([command, *line.split()], cwd=folder, env=environment):
                sys.exit("The bundle's kz failed.")
        print("A tour of the window", flush=True)
        environment["KZ_TOUR"] = "1"
        if subprocess.call([window], cwd=folder, env=environment):
            sys.exit("The bundle's window failed.")


def _write_inputs(folder: Path) -> None:
    photo = pictures.photo("astronaut", 2)
    hole = np.zeros(photo.shape[:3], bool)
    hole[:, 150:200, 30:80] = True
    for name, pixels in {
        "photo.png": photo,
        "grey.png": pictures.photo("camera", 4),
        "noisy.png": damage.noisy(photo, 0.05),
        "scratches.png": damage.scratches(photo.shape, 3),
        "hole.png": hole,
    }.items():
        kz.write(folder / name, pixels, frames=True)
    (folder / "packed").mkdir()
    for compression in _COMPRESSIONS:
        path = folder / "packed" / f"{compression}.tif"
        tifffile.imwrite(path, photo[0], compression=compression)
    (folder / "table.csv").write_text("1,2,3\n2,,6\n3,6,9\n")
    matrix = np.random.default_rng(0).normal(size=(20, 50))
    np.save(folder / "a.npy", matrix)
    np.save(folder / "b.npy", matrix[:, 0])
