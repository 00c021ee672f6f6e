"""What OME and ImageJ say of a TIFF's voxels, timing and optics, in any of their units."""

import math
import re
from contextlib import suppress
from typing import Any, NamedTuple
from xml.etree import ElementTree

import tifffile

from kzengine.io import metadata

_PREFIXES = dict(zip("YZEPTGMkh", (24, 21, 18, 15, 12, 9, 6, 3, 2), strict=True))
_PREFIXES |= {"da": 1, "": 0, "d": -1, "c": -2, "m": -3, "µ": -6, "u": -6, "n": -9}
_PREFIXES |= dict(zip("pfazy", (-12, -15, -18, -21, -24), strict=True))
_WORDS = {
    "kilo": "k",
    "centi": "c",
    "milli": "m",
    "micro": "µ",
    "nano": "n",
    "pico": "p",
}
_METRES = {f"{prefix}m": 10.0**power for prefix, power in _PREFIXES.items()}
_METRES |= {"Å": 1e-10, "angstrom": 1e-10, "micron": 1e-6, "thou": 2.54e-5}
_METRES |= {"pt": 0.0254 / 72, "li": 0.0254 / 12, "in": 0.0254, "inch": 0.0254}
_METRES |= {"inche": 0.0254, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
_SECONDS = {f"{prefix}s": 10.0**power for prefix, power in _PREFIXES.items()}
_SECONDS |= {"min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
_SECONDS |= {"d": 86400, "day": 86400}
_IMMERSIONS = {"Air": 1.0, "Water": 1.333, "WaterDipping": 1.333}
_IMMERSIONS |= {"Glycerol": 1.47, "Oil": 1.518}


class Calibration(NamedTuple):
    spacing: tuple[float, float, float] | None
    """As in `Picture`."""
    extras: dict[str, Any]


def calibration_of(file: tifffile.TiffFile, page: Any) -> Calibration:
    sizes: list[float | None] = [None] * 3
    extras: dict[str, Any] = {}
    with suppress(ElementTree.ParseError):
        if file.ome_metadata:
            sizes, extras = _from_ome(ElementTree.fromstring(file.ome_metadata))
        elif file.imagej_metadata:
            sizes, extras = _from_imagej(file.imagej_metadata, page)
    extras = {name: value for name, value in extras.items() if value}
    across, down, deep = sizes
    if not across or not down:
        return Calibration(None, extras)
    if not deep:
        extras[metadata.NO_Z_STEP] = True
    return Calibration((1e3 * across, 1e3 * down, 1e3 * (deep or 1e-6)), extras)


def _from_imagej(
    fields: dict[str, Any], page: Any
) -> tuple[list[float | None], dict[str, Any]]:
    """Return the voxel in metres, and the extras. An axis may have a unit of its own."""
    unit = fields.get("unit")
    counts = page.resolution if "XResolution" in page.tags else (0, 0)
    across, down = (1 / count if count else None for count in counts)
    sizes = [
        _measure(across, unit, _METRES),
        _measure(down, fields.get("yunit", unit), _METRES),
        _measure(fields.get("spacing"), fields.get("zunit", unit), _METRES),
    ]
    interval = _measure(fields.get("finterval"), fields.get("tunit", "s"), _SECONDS)
    return sizes, {metadata.INTERVAL: interval}


def _from_ome(root: ElementTree.Element) -> tuple[list[float | None], dict[str, Any]]:
    """Return the first image's voxel in metres, and its extras."""
    image = root.find("{*}Image")
    pixels = root.find("{*}Image/{*}Pixels")
    if image is None or pixels is None:
        return [None] * 3, {}
    sizes = [_attribute(pixels, f"PhysicalSize{axis}", "µm", _METRES) for axis in "XYZ"]
    wavelengths = [
        _attribute(channel, "EmissionWavelength", "nm", _METRES)
        for channel in pixels.iterfind("{*}Channel")
    ]
    nanometres = [round(1e9 * one, 6) for one in wavelengths if one]
    aperture, index = _objective_of(image, root)
    optics = {
        "aperture": [aperture] if aperture else [],
        # With one lacking, the others would go to the wrong channels.
        "wavelengths": nanometres if all(wavelengths) else [],
        "index": [index] if index else [],
    }
    return sizes, {
        metadata.INTERVAL: _attribute(pixels, "TimeIncrement", "s", _SECONDS),
        metadata.OPTICS: optics if any(optics.values()) else None,
    }


def _objective_of(
    image: ElementTree.Element, root: ElementTree.Element
) -> tuple[float | None, float | None]:
    """Return the aperture and the immersion's index of the objective that the image used."""
    used = image.find("{*}ObjectiveSettings")
    settings = {} if used is None else used.attrib
    objectives = [one.attrib for one in root.iterfind("{*}Instrument/{*}Objective")]
    named = [one for one in objectives if one.get("ID") == settings.get("ID")]
    # An instrument lists its whole turret, so only a lone objective needs no name.
    objective = (named or objectives)[0] if named or len(objectives) == 1 else {}
    aperture = _positive(objective.get("LensNA"))
    media = settings.get("Medium", ""), objective.get("Immersion", "")
    indices = _positive(settings.get("RefractiveIndex")), *map(_IMMERSIONS.get, media)
    # Some programs write "Air" for every objective, which no aperture above 1 can be.
    return aperture, next(
        (one for one in indices if one and one > (aperture or 0)), None
    )


def _attribute(
    element: ElementTree.Element, name: str, usual_unit: str, units: dict[str, float]
) -> float | None:
    return _measure(element.get(name), element.get(f"{name}Unit", usual_unit), units)


def _measure(value: object, unit: object, units: dict[str, float]) -> float | None:
    """Return it in the table's base unit, or None if it lacks, or is in pixels."""
    number = _positive(value)
    factor = units.get(_symbol(str(unit), units))
    return number * factor if number and factor else None


def _symbol(unit: str, units: dict[str, float]) -> str:
    """Return the table's spelling. In ImageJ a unit is whatever its user typed."""
    unit = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), unit)
    unit = unit.strip().replace("\N{GREEK SMALL LETTER MU}", "µ")
    unit = unit.replace("\N{ANGSTROM SIGN}", "Å")
    if unit in units:
        return unit
    word = unit.lower().removesuffix("s")
    match = re.fullmatch(r"(.*?)(met(?:er|re)|sec(?:ond)?)", word)
    return _WORDS.get(match[1], match[1]) + match[2][0] if match else word


def _positive(value: Any) -> float | None:
    with suppress(TypeError, ValueError):
        if 0 < float(value) < math.inf:
            return float(value)
    return None
