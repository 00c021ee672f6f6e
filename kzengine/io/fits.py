"""FITS, with its header. Rows keep the file's order, as they do in astropy's arrays."""

import io
import math
import re
import warnings
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from kzengine.io import metadata
from kzengine.io.packages import extra
from kzengine.io.picture import Picture, Reading, check_size, widened

# The keywords of the world coordinate system, which place the pixels on the sky.
_WCS_KEYS = re.compile(
    r"(CRPIX|CRVAL|CDELT|CROTA|CTYPE|CUNIT)[12][A-Z]?|(CD|PC|PV|PS)\d+_\d+[A-Z]?"
    r"|(A|B|AP|BP)_(ORDER|DMAX|\d+_\d+)|(LON|LAT)POLE[A-Z]?|WCSAXES[A-Z]?|LT[VM]\d(_\d)?"
)
# These describe how the values were stored, and are invalid for new values.
_STALE_KEYS = "BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "INHERIT"
_COLOURS = "RGB"  # the type of a third axis that holds colours, as in Aladin


def read_fits(path: Path, reading: Reading) -> Picture:
    fits = extra("astropy.io.fits", "FITS")
    with fits.open(path, memmap=False, ignore_missing_end=True) as file:
        hdu = _choose_hdu([one for one in file if one.is_image and one.shape], reading)
        height, width = (1, *hdu.shape)[-2:]
        itemsize = max(4, abs(hdu.header["BITPIX"]) // 8)
        check_size(height, width, math.prod(hdu.shape) * itemsize)
        header = hdu.header.copy()
        if hdu is not file[0]:
            # The primary header describes the observation, and applies to every
            # extension.
            header.extend(file[0].header, unique=True)
        try:
            pixels = hdu.data.reshape(-1, height, width, 1)
        except (TypeError, ValueError):
            raise ValueError("it is cut short") from None
        pixels = _restore_integers(pixels, header)
        others = [one.name or "unnamed" for one in file if one is not hdu and one.size]
    if header.get("CTYPE3") == _COLOURS and len(pixels) == 3:
        pixels = pixels.swapaxes(0, 3)
    for card in header.cards:
        card.verify("silentfix+ignore")
    extras: dict[str, Any] = {metadata.FITS_HEADER: header.tostring(padding=False)}
    if any(map(_WCS_KEYS.fullmatch, header)):
        extras[metadata.SKY] = True
    if isinstance(header.get("BLANK"), int) and pixels.dtype.kind != "f":
        extras[metadata.NODATA] = str(header["BLANK"] + int(header.get("BZERO", 0)))
    if not others:
        return Picture(pixels, extras=extras)
    extras[f"the file's other extensions ({', '.join(others)})"] = None
    note = f"Read the extension {hdu.name}; the file also holds {', '.join(others)}."
    return Picture(pixels, notes=(note,), extras=extras)


def _restore_integers(pixels: np.ndarray, header: Any) -> np.ndarray:
    """Return unscaled integer data in its stored type. astropy converts it to floats,
    to show BLANK pixels as NaN.
    """
    bits, blank = header["BITPIX"], header.get("BLANK")
    zero = header.get("BZERO", 0)
    is_unscaled = (
        header.get("BSCALE", 1) == 1 and zero in (0, 2 ** (bits - 1)) and bits > 0
    )
    if not is_unscaled or not isinstance(blank, int) or pixels.dtype.kind != "f":
        return pixels
    dtype = f"uint{bits}" if bits == 8 or zero else f"int{bits}"
    return np.nan_to_num(pixels, nan=blank + zero).astype(dtype)


def _choose_hdu(images: list[Any], reading: Reading) -> Any:
    """Return the image that is asked for as NAME or NAME,VER, or else the science image."""
    if not images:
        raise ValueError("it is a FITS file without a picture")
    if reading.variable is None:
        return next((one for one in images if one.name == "SCI"), images[0])
    for one in images:
        if reading.variable.upper() in (one.name, f"{one.name},{one.ver}"):
            return one
    known = "; ".join(f"{one.name},{one.ver}" for one in images)
    raise ValueError(f"it has no picture named {reading.variable!r}, only {known}")


def write_fits(file: BinaryIO, picture: Picture) -> list[str]:
    fits = extra("astropy.io.fits", "FITS")
    pixels = picture.pixels
    frames, height, width, colours = pixels.shape
    if colours > 1 and (frames > 1 or colours != 3):
        raise ValueError(
            "FITS holds frames or three colours, but not both; save as TIFF"
        )
    values = widened(pixels)
    with warnings.catch_warnings(action="ignore"):
        header = fits.Header.fromstring(picture.extras.get(metadata.FITS_HEADER, ""))
        axes = range(header.get("NAXIS", 0), 2, -1)
        leading = [header.get(f"NAXIS{axis}", 1) for axis in axes]
        if math.prod(leading) != frames * colours:
            leading = [frames * colours] if frames * colours > 1 else []
        values = np.moveaxis(values, 3, 0).reshape(*leading, height, width)
        had_checksum = "CHECKSUM" in header
        _update_header(header, values, picture.extras)
        if colours > 1:
            header["CTYPE3"] = _COLOURS
        hdu = fits.PrimaryHDU(values, header)
        if metadata.NODATA in picture.extras:
            _mark_missing(hdu, float(picture.extras[metadata.NODATA]))
        encoded = io.BytesIO()
        hdu.writeto(encoded, output_verify="silentfix+ignore", checksum=had_checksum)
    file.write(encoded.getbuffer())
    return []


def _update_header(header: Any, values: np.ndarray, extras: dict[str, Any]) -> None:
    """Remove or update the cards that no longer describe the picture."""
    for key in set(header):
        is_stale_wcs = _WCS_KEYS.fullmatch(key) and metadata.SKY not in extras
        if key in _STALE_KEYS or is_stale_wcs:
            header.remove(key, remove_all=True)
    finite = values[np.isfinite(values)]
    for key, end in (("DATAMIN", np.min), ("DATAMAX", np.max)):
        if key in header and finite.size:
            header[key] = float(end(finite))


def _mark_missing(hdu: Any, nodata: float) -> None:
    """Mark the missing pixels as FITS does: by BLANK for integers, and by NaN for
    floats.
    """
    if hdu.data.dtype.kind == "f":
        hdu.data = np.where(hdu.data == nodata, np.nan, hdu.data)
    elif math.isfinite(nodata):
        hdu.header["BLANK"] = int(nodata) - int(hdu.header.get("BZERO", 0))
