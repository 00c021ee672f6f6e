"""The voxel size, frame interval and optics in a TIFF's OME or ImageJ metadata."""

import math
import re
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import tifffile

from kzengine.io import metadata

# The power of ten of each SI prefix.
_PREFIXES = {
    **dict(zip("YZEPTGMkh", (24, 21, 18, 15, 12, 9, 6, 3, 2), strict=True)),
    **{"da": 1, "": 0, "d": -1, "c": -2, "m": -3, "µ": -6, "u": -6, "n": -9},
    **dict(zip("pfazy", (-12, -15, -18, -21, -24), strict=True)),
}
_PREFIX_SYMBOLS = {
    "kilo": "k",
    "centi": "c",
    "milli": "m",
    "micro": "µ",
    "nano": "n",
    "pico": "p",
}
_METRES = {
    **{f"{prefix}m": 10.0**power for prefix, power in _PREFIXES.items()},
    **{"Å": 1e-10, "angstrom": 1e-10, "micron": 1e-6, "thou": 2.54e-5},
    **{"pt": 0.0254 / 72, "li": 0.0254 / 12, "ft": 0.3048, "yd": 0.9144},
    **dict.fromkeys(("in", "inch", "inche"), 0.0254),  # `_symbol` drops a plural's s
    "mi": 1609.344,
}
_SECONDS = {
    **{f"{prefix}s": 10.0**power for prefix, power in _PREFIXES.items()},
    **dict.fromkeys(("min", "minute"), 60),
    **dict.fromkeys(("h", "hr", "hour"), 3600),
    **dict.fromkeys(("d", "day"), 86400),
}
_REFRACTIVE_INDICES = {
    "Air": 1.0,
    "Water": 1.333,
    "WaterDipping": 1.333,
    "Glycerol": 1.47,
    "Oil": 1.518,
}


def calibration_of(
    file: tifffile.TiffFile, page: Any
) -> tuple[tuple[float, float, float] | None, dict[str, Any]]:
    """Return the `spacing` of a `Picture`, in millimetres, and entries for its `extras`."""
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
        return None, extras
    if not deep:
        extras[metadata.NO_Z_STEP] = True
    return (1e3 * across, 1e3 * down, 1e3 * (deep or 1e-6)), extras


def _from_imagej(
    fields: dict[str, Any], page: Any
) -> tuple[list[float | None], dict[str, Any]]:
    """Return the voxel in metres, and the extras. An axis may have a unit of its own."""
    unit = fields.get("unit")
    counts = page.resolution if "XResolution" in page.tags else (0, 0)
    across, down = (1 / count if count else None for count in counts)
    sizes = [
        _in_base_unit(across, unit, _METRES),
        _in_base_unit(down, fields.get("yunit", unit), _METRES),
        _in_base_unit(fields.get("spacing"), fields.get("zunit", unit), _METRES),
    ]
    interval = _in_base_unit(
        fields.get("finterval"), fields.get("tunit", "s"), _SECONDS
    )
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
        # If one wavelength is missing, the rest would go to the wrong channels.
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
    """Return the numerical aperture of the image's objective, and the refractive index
    of its immersion medium.
    """
    used = image.find("{*}ObjectiveSettings")
    settings = {} if used is None else used.attrib
    objectives = [one.attrib for one in root.iterfind("{*}Instrument/{*}Objective")]
    named = [one for one in objectives if one.get("ID") == settings.get("ID")]
    # An instrument lists every objective of its turret. Without a matching ID, an
    # objective is used only if it is the only one.
    objective = (named or objectives)[0] if named or len(objectives) == 1 else {}
    aperture = _positive(objective.get("LensNA"))
    media = settings.get("Medium", ""), objective.get("Immersion", "")
    indices = (
        _positive(settings.get("RefractiveIndex")),
        *map(_REFRACTIVE_INDICES.get, media),
    )
    # Some programs write "Air" for every objective, so skip any index that does not
    # exceed the numerical aperture.
    possible = (one for one in indices if one and one > (aperture or 0))
    return aperture, next(possible, None)


def _attribute(
    element: ElementTree.Element, name: str, default_unit: str, units: dict[str, float]
) -> float | None:
    """Return an OME attribute in the base unit of `units`, or None."""
    return _in_base_unit(
        element.get(name), element.get(f"{name}Unit", default_unit), units
    )


def _in_base_unit(value: object, unit: object, units: dict[str, float]) -> float | None:
    """Convert a value to the base unit of `units`. Return None if the value is missing,
    or its unit is not in the table, as "pixel" is not.
    """
    number = _positive(value)
    factor = units.get(_symbol(str(unit), units))
    return number * factor if number and factor else None


def _symbol(unit: str, units: dict[str, float]) -> str:
    """Return the unit's key in `units`. ImageJ stores a unit as its user typed it."""
    unit = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), unit)
    unit = unit.strip().replace("\N{GREEK SMALL LETTER MU}", "µ")
    unit = unit.replace("\N{ANGSTROM SIGN}", "Å")
    if unit in units:
        return unit
    word = unit.lower().removesuffix("s")
    match = re.fullmatch(r"(.*?)(met(?:er|re)|sec(?:ond)?)", word)
    return _PREFIX_SYMBOLS.get(match[1], match[1]) + match[2][0] if match else word


def _positive(value: Any) -> float | None:
    with suppress(TypeError, ValueError):
        if 0 < float(value) < math.inf:
            return float(value)
    return None
