"""Resolving --mask and --psf to a mask or a blur, for each input."""

from argparse import Namespace
from pathlib import Path

from kzengine.blur.base import Blur
from kzengine.blur.optics import MICROSCOPES
from kzengine.blur.parametric import KINDS, ParametricBlur
from kzengine.cli.batch import Item
from kzengine.cli.console import tell
from kzengine.estimation.dust.specks import damage_mask
from kzengine.estimation.psf.estimate import find_blur
from kzengine.image.image import Image
from kzengine.io import masks
from kzengine.io.microscope import Microscope
from kzengine.io.picture import Picture
from kzengine.io.psf import read_psf
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings


def check(options: Namespace) -> None:
    """Raise once, before the batch, if --psf or --mask is invalid for every input."""
    psf = getattr(options, "psf", "auto")
    mask = getattr(options, "mask", None)
    is_psf_file = psf != "auto" and _parse_psf(options) is None
    for path in (Path(psf) if is_psf_file else None, None if _is_auto(mask) else mask):
        if path and not path.exists():
            raise FileNotFoundError(f"cannot read {path}: No such file or directory")


def mask_for(
    item: Item, picture: Picture, settings: Settings, options: Namespace
) -> Array:
    """Return the detected dust, the mask file, or else the picture's own missing
    pixels.
    """
    pixels = picture.pixels
    if _is_auto(options.mask):
        mask = damage_mask(Image.of(pixels, settings=settings), options.sensitivity)
        tell(item.source, f"Marked {mask.mean():.2%} as dust and scratches.")
    elif path := item.matching_file(options.mask, "mask"):
        mask = masks.read_mask(path) ^ options.invert_mask
    else:
        mask = masks.gaps(pixels, settings)
        if not mask.any():
            raise ValueError("it has no transparent or NaN pixels, so give a --mask")
    if problem := masks.mismatch(mask, pixels):
        raise ValueError(problem)
    return mask


def blur_for(
    item: Item, picture: Picture, settings: Settings, options: Namespace
) -> Blur:
    """Return the estimated blur, the parametric or microscope's PSF, or the PSF file."""
    if options.psf == "auto":
        estimate = find_blur(Image.of(picture.pixels, settings=settings), settings)
        tell(item.source, estimate.message)
        return estimate.blur
    parsed = _parse_psf(options)
    if isinstance(parsed, Microscope):
        return parsed.blur_of(picture)
    if parsed is not None:
        return parsed
    blur, notes = read_psf(options.psf, picture, options.psf_variable)
    tell(options.psf, *notes)
    return blur


def _is_auto(mask: Path | None) -> bool:
    return mask == Path("auto") and not mask.exists()


def _parse_psf(options: Namespace) -> Blur | Microscope | None:
    """Return the parametric blur or the microscope of --psf, or None if it names a
    file.
    """
    text = options.psf
    kind, _, numbers = text.partition(":")
    is_file = Path(text).exists()
    if kind in MICROSCOPES and not is_file:
        values = _numbers(numbers, f"{kind}:NA,NANOMETRES")
        voxel = _numbers(options.voxel or "", "--voxel X,Y,Z")
        aperture = values[0] if values else None
        sample = options.sample_index, options.depth
        return Microscope(kind, aperture, values[1:], voxel, None, *sample)
    if options.sample_index is not None or options.depth is not None:
        raise ValueError("--sample-index and --depth need --psf widefield or confocal")
    if kind in KINDS or (":" in text[2:] and not is_file):
        return ParametricBlur.parse(text)
    return None


def _numbers(text: str, form: str) -> tuple[float, ...]:
    try:
        return tuple(float(number) for number in text.split(",") if text)
    except ValueError:
        raise ValueError(f"{text!r} must be numbers, as in {form}") from None
