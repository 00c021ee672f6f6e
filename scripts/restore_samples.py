"""What `scripts/run` does without a display: restore two of the window's samples
through the command line.
"""

import shlex
import sys
from pathlib import Path

import kzengine as kz
from kzengine import cli
from kzengine.image.measures import psnr
from kzengine.io.masks import write_mask
from kzgui.model import samples


def main(folder: Path) -> int:
    print(
        "There is no display, so the window cannot open. Restoring two samples on "
        "the command line instead."
    )
    folder.mkdir(exist_ok=True)
    for name, document in (
        ("scratched", samples.scratched()),
        ("blurred", samples.blurred()),
    ):
        given, restored, mask = (
            folder / f"{name}{part}.png" for part in ("", "-restored", "-mask")
        )
        kz.write(given, document.original)
        if document.draft.marks:
            write_mask(mask, document.draft.marks.dense())
        damage = (
            ["--mask", str(mask)]
            if document.draft.marks
            else ["--psf", str(document.draft.blur)]
        )
        words = [document.task.name, str(given), *damage, "-o", str(restored)]
        print("\n$", shlex.join(["kz", *words]), flush=True)
        if code := cli.main(words):
            return code
        assert document.reference is not None
        for when, path in (("Before", given), ("After", restored)):
            print(
                f"{when:6}  PSNR "
                f"{psnr(kz.read(path).pixels, document.reference, 255):.2f} dB  {path}"
            )
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
