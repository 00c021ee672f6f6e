"""The optional packages that some formats need."""

from importlib import import_module
from types import ModuleType

from kzengine.runtime.machine import IS_BUNDLED

HEIF = "pi_heif" if IS_BUNDLED else "pillow_heif"
"""The HEIF module. The bundle has the build of it that has no GPL encoder."""

_WITH_GPL_ENCODERS = ("av",)


def extra(module: str, formats: str) -> ModuleType:
    """Import an optional package, or raise a ValueError that says how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        raise ValueError(
            f"{formats} files need the package {package}; {how_to_get(package)}"
        ) from error


def how_to_get(package: str) -> str:
    """Return advice for someone who lacks this package."""
    if not IS_BUNDLED:
        return f"install it with: pip install {package}"
    reason = ", since it holds GPL encoders" if package in _WITH_GPL_ENCODERS else ""
    return (
        f"this download leaves it out{reason}. Convert the file, or install Kaczmarz "
        "Studio from its source, as its README says"
    )
