"""PNG, JPEG, WebP, GIF, BMP, AVIF and HEIC."""

import io
import re
import struct
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import (
    AvifImagePlugin,
    BmpImagePlugin,
    GifImagePlugin,
    Image,
    ImageCms,
    JpegImagePlugin,
    PngImagePlugin,
    WebPImagePlugin,
)

from kzengine.io import metadata
from kzengine.io.exif import reset_orientation
from kzengine.io.packages import HEIF, extra
from kzengine.io.picture import (
    Picture,
    Reading,
    check_size,
    frame_seconds,
    grey_if_neutral,
    upright,
    with_channels,
)
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_PNG_HEADER = 33  # the signature and the IHDR chunk
_IPTC_RESOURCE = 0x0404
_MAX_JPEG_SEGMENT = 65_000  # bytes
# Metadata that Pillow reads, and that no writer here keeps.
_DROPPED = {
    "gamma": "the gamma",
    "chromaticity": "the chromaticities",
    "mp": "the further pictures in the file",
    "depth_images": "the depth map",
}


def read_png(path: Path, reading: Reading) -> Picture:
    # Pillow's classes are used directly, since Image.open has a size limit of its own,
    # lower than ours.
    with PngImagePlugin.PngImageFile(path) as image:
        pixel_count = image.height * image.width
        check_size(image.height, image.width, pixel_count * 2 * len(image.getbands()))
        data = path.read_bytes()
        if image.n_frames > 1:
            picture = _from_pillow(image)
            if data[24] < 16:
                return picture
            frames = imagecodecs.apng_decode(data)
            return replace(picture, pixels=frames.reshape(*frames.shape[:3], -1))
        # These chunks may follow the pixels.
        if re.search(rb"eXIf|[tzi][ET]Xt", data[data.rfind(b"IDAT") :]):
            image.load()
        info = dict(image.info)
        texts = [key for key, value in info.items() if isinstance(value, str)]
        info["text"] = {key: info[key] for key in texts if key != "XML:com.adobe.xmp"}
        palette = image.mode == "P"
    with PngImagePlugin.PngImageFile(path) as image:
        image.verify()
    # Pillow would reduce 16-bit colour to 8 bits.
    pixels = np.atleast_3d(imagecodecs.png_decode(data))[None]
    return with_metadata(grey_if_neutral(pixels) if palette else pixels, info)


def read_jpeg(path: Path, reading: Reading) -> Picture:
    with JpegImagePlugin.JpegImageFile(path) as image:
        if not image.info.get("jfif_unit") and 0x011A not in image.getexif():
            image.info.pop("dpi", None)  # Pillow defaults to 72
        return _from_pillow(image)


def _read_with(plugin: type[Any], path: Path, reading: Reading) -> Picture:
    with plugin(path) as image:
        return _from_pillow(image)


read_gif = partial(_read_with, GifImagePlugin.GifImageFile)
read_bmp = partial(_read_with, BmpImagePlugin.BmpImageFile)
read_webp = partial(_read_with, WebPImagePlugin.WebPImageFile)


def read_avif(path: Path, reading: Reading) -> Picture:
    picture = _read_with(AvifImagePlugin.AvifImageFile, path, reading)
    with path.open("rb") as file:
        _, _, settings = file.read(1 << 16).partition(b"av1C")
    if len(settings) > 2 and settings[2] & 0x40:  # AV1's flag for a high bit depth
        note = "AVIF is read at 8 bits, and this one has more."
        return replace(picture, notes=(note,))
    return picture


def read_heic(path: Path, reading: Reading) -> Picture:
    encoded = io.BytesIO(path.read_bytes())
    heif = extra(HEIF, "HEIC").open_heif(encoded, convert_hdr_to_8bit=False)
    width, height = heif.size
    check_size(height, width, height * width * 8)
    return with_metadata(
        np.atleast_3d(np.array(heif))[None], heif.info, is_upright=True
    )


def _from_pillow(image: Image.Image) -> Picture:
    """Decode every frame to 8-bit grey, RGB or RGBA, with the metadata."""
    count = getattr(image, "n_frames", 1)
    info = dict(image.info)
    notes = []
    check_size(image.height, image.width, image.height * image.width * count * 4)
    mode = "L" if image.mode in ("1", "L") and count == 1 else "RGB"
    palette = image.mode in ("P", "L")
    frames = []
    seconds = []
    for index in range(count):
        checkpoint()
        image.seek(index)
        if image.mode == "CMYK":
            frames.append(from_cmyk(image, info.pop("icc_profile", None)))
            notes.append("CMYK was converted to RGB.")
        else:
            converted = image.convert("RGBA" if image.has_transparency_data else mode)
            frames.append(np.atleast_3d(np.asarray(converted)))
        seconds.append((image.info.get("duration") or 0) / 1000)
    if any(frame.shape[2] == 4 for frame in frames):
        frames = [with_channels(f[None], colour=True, alpha=True)[0] for f in frames]
    pixels = np.stack(frames)
    if count > 1 and pixels.shape[3] == 4 and (pixels[..., 3] == 255).all():
        # Animations use transparency only to skip what has not changed.
        pixels = pixels[..., :3]
    fps = count / sum(seconds) if count > 1 and any(seconds) else None
    if len(set(seconds)) > 1:
        info["timing"] = seconds
    pixels = grey_if_neutral(pixels) if palette else pixels
    return with_metadata(pixels, info, fps=fps, notes=tuple(notes))


def from_cmyk(image: Image.Image, icc: bytes | None) -> Array:
    """Convert to sRGB, by the ICC profile if there is a usable one."""
    if icc:
        with suppress(ImageCms.PyCMSError):
            profiles = io.BytesIO(icc), ImageCms.createProfile("sRGB")
            rgb = ImageCms.profileToProfile(image, *profiles, outputMode="RGB")
            return np.array(rgb)
    return np.array(image.convert("RGB"))


def with_metadata(
    pixels: Array, info: dict[Any, Any], is_upright: bool = False, **more: Any
) -> Picture:
    """Return a picture with Pillow's `info` as its metadata, and its EXIF orientation
    applied and reset.

    `is_upright` says that the decoder has applied the orientation already.
    """
    exif, orientation = (
        reset_orientation(info["exif"]) if info.get("exif") else (None, 1)
    )
    across, down = map(float, info.get("dpi") or (0, 0))
    if not is_upright and orientation in (5, 6, 7, 8):
        across, down = down, across
    dpi = (across, down) if across > 0 and down > 0 else None
    pixels = pixels if is_upright else upright(pixels, orientation)
    icc = info.get("icc_profile") or None
    return Picture(pixels, icc, exif, dpi, extras=_extras(info), **more)


def _extras(info: dict[Any, Any]) -> dict[str, Any]:
    xmp, comment = info.get("xmp"), info.get("comment")
    found = {
        metadata.XMP: xmp.encode() if isinstance(xmp, str) else xmp,
        metadata.IPTC: info.get("photoshop", {}).get(_IPTC_RESOURCE),
        metadata.TEXT: info.get("text"),
        metadata.COMMENT: None if isinstance(comment, str) else comment,
        metadata.TIMING: info.get("timing"),
    }
    is_srgb = "srgb" in info or abs(info.get("gamma", 0) - 1 / 2.2) < 0.01
    assumed = ("gamma", "chromaticity") if is_srgb else ()
    lost = [_DROPPED[key] for key in _DROPPED if info.get(key) and key not in assumed]
    return {name: value for name, value in found.items() if value} | dict.fromkeys(lost)


def to_pillow(frame: Array) -> Image.Image:
    return Image.fromarray(frame[..., 0] if frame.shape[2] == 1 else frame)


def pillow_options(picture: Picture) -> dict[str, Any]:
    """Return the picture's metadata as keywords for Pillow's `save`."""
    options = {
        "icc_profile": picture.icc,
        "exif": picture.exif,
        "dpi": picture.dpi,
        "xmp": picture.extras.get(metadata.XMP),
        "comment": picture.extras.get(metadata.COMMENT),
    }
    return {name: value for name, value in options.items() if value}


def write_png(file: BinaryIO, picture: Picture) -> None:
    """Encode the pixels with libpng, and splice in the metadata chunks of a one-pixel
    PNG that Pillow writes.
    """
    metadata_file = io.BytesIO()
    texts = PngImagePlugin.PngInfo()
    for key, text in picture.extras.get(metadata.TEXT, {}).items():
        # ImageMagick's copies of EXIF may hold a preview.
        if not key.startswith("Raw profile type"):
            texts.add_text(key, text)
    if xmp := picture.extras.get(metadata.XMP):
        texts.add_itxt("XML:com.adobe.xmp", xmp.decode(errors="replace"))
    options = pillow_options(picture)
    Image.new("L", (1, 1)).save(metadata_file, "PNG", pnginfo=texts, **options)
    chunks = metadata_file.getvalue()
    end = _PNG_HEADER
    while chunks[end + 4 : end + 8] != b"IDAT":
        end += 12 + struct.unpack_from(">I", chunks, end)[0]
    native = picture.pixels.dtype.newbyteorder("=")
    frame = np.ascontiguousarray(picture.pixels[0], native)
    frame = frame[..., 0] if frame.shape[2] == 1 else frame
    encoded = bytes(imagecodecs.png_encode(frame, level=4))
    file.write(encoded[:_PNG_HEADER] + chunks[_PNG_HEADER:end] + encoded[_PNG_HEADER:])


def write_jpeg(file: BinaryIO, picture: Picture, quality: int) -> list[str]:
    options = pillow_options(picture)
    if records := picture.extras.get(metadata.IPTC):
        options["extra"] = records
    notes = []
    segments = {"exif": "EXIF", "xmp": "XMP", "extra": "IPTC", "comment": "comment"}
    for option, words in segments.items():
        largest = 65533 if option == "exif" else _MAX_JPEG_SEGMENT
        if len(options.get(option, b"")) > largest:
            del options[option]
            notes.append(f"JPEG cannot hold this much {words} data.")
    if "extra" in options:
        options["extra"] = _iptc_segment(options["extra"])
    options["subsampling"] = 0 if quality >= 90 else 2
    to_pillow(picture.pixels[0]).save(file, "JPEG", quality=quality, **options)
    return notes


def _iptc_segment(records: bytes) -> bytes:
    """Return a JPEG APP13 segment with the IPTC records as its only Photoshop resource.
    The other resources are left out, since they may hold a preview.
    """
    header = struct.pack(">4sHHI", b"8BIM", _IPTC_RESOURCE, 0, len(records))
    block = b"Photoshop 3.0\0" + header + records + bytes(len(records) % 2)
    return b"\xff\xed" + struct.pack(">H", len(block) + 2) + block


def write_webp(file: BinaryIO, picture: Picture) -> None:
    options = pillow_options(picture) | {"lossless": True, "exact": True, "quality": 25}
    to_pillow(picture.pixels[0]).save(file, "WEBP", **options)


def write_gif(file: BinaryIO, picture: Picture) -> list[str]:
    alpha = picture.pixels.shape[3] in (2, 4)
    frames = with_channels(picture.pixels, colour=alpha, alpha=alpha)
    first, *rest = map(to_pillow, frames)
    # GIF delays are in hundredths of a second. Rounding the timestamps, and not each
    # delay, keeps the average frame rate.
    times = np.rint(100 * np.cumsum([0, *frame_seconds(picture)]))
    delays = 10 * np.diff(times).astype(int)
    options = {
        "duration": delays.clip(20).tolist() if rest else int(delays[0]),
        "loop": 0,
        "disposal": 2 if alpha else 1,
        "comment": picture.extras.get(metadata.COMMENT, b""),
    }
    first.save(file, "GIF", save_all=True, append_images=rest, **options)
    notes = []
    if picture.pixels.shape[3] > 1:
        notes.append("GIF holds 256 colours a frame, and no partial transparency.")
    if rest and delays.min() < 20:
        notes.append("GIF plays at most 50 frames a second, so the rate was lowered.")
    if any(np.array_equal(a, b) for a, b in pairwise(picture.pixels)):
        notes.append("GIF joins equal frames into one that is shown for longer.")
    return notes
