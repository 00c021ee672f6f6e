"""PNG, JPEG, WebP, GIF, BMP and HEIC."""

import io
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import (
    BmpImagePlugin,
    GifImagePlugin,
    Image,
    ImageCms,
    JpegImagePlugin,
    PngImagePlugin,
    WebPImagePlugin,
)

from kzengine.arrays import Array
from kzengine.files.picture import (
    ORIENTATION,
    Picture,
    Reading,
    check_size,
    extra,
    upright,
    with_channels,
    without_false_colour,
)
from kzengine.progress import checkpoint

_PNG_HEADER = 33  # the signature and the IHDR chunk
_QUALITY = 95


def read_png(path: Path, reading: Reading) -> Picture:
    # Pillow's classes are used directly, since Image.open has a size limit of its own,
    # lower than ours.
    with PngImagePlugin.PngImageFile(path) as image:
        check_size(
            image.height,
            image.width,
            image.height * image.width * 2 * len(image.getbands()),
        )
        if image.n_frames > 1:
            return _from_pillow(image)
        data = path.read_bytes()
        if b"eXIf" in data and "exif" not in image.info:
            image.load()  # that chunk may follow the pixels
        info = dict(image.info)
        palette = image.mode == "P"
    with PngImagePlugin.PngImageFile(path) as image:
        image.verify()
    # Pillow would narrow 16-bit colour.
    pixels = np.atleast_3d(imagecodecs.png_decode(data))[None]
    return with_metadata(without_false_colour(pixels) if palette else pixels, info)


def read_jpeg(path: Path, reading: Reading) -> Picture:
    with JpegImagePlugin.JpegImageFile(path) as image:
        if not image.info.get("jfif_unit") and 0x011A not in image.getexif():
            image.info.pop("dpi", None)  # Pillow makes up 72
        return _from_pillow(image)


def read_gif(path: Path, reading: Reading) -> Picture:
    with GifImagePlugin.GifImageFile(path) as image:
        return _from_pillow(image)


def read_bmp(path: Path, reading: Reading) -> Picture:
    with BmpImagePlugin.BmpImageFile(path) as image:
        return _from_pillow(image)


def read_webp(path: Path, reading: Reading) -> Picture:
    with WebPImagePlugin.WebPImageFile(path) as image:
        return _from_pillow(image)


def read_heic(path: Path, reading: Reading) -> Picture:
    heif = extra("pillow_heif", "HEIC").open_heif(
        io.BytesIO(path.read_bytes()), convert_hdr_to_8bit=False
    )
    width, height = heif.size
    check_size(height, width, height * width * 8)
    return with_metadata(np.atleast_3d(np.array(heif))[None], heif.info, turned=True)


def _from_pillow(image: Image.Image) -> Picture:
    count = getattr(image, "n_frames", 1)
    info = dict(image.info)
    notes = []
    check_size(image.height, image.width, image.height * image.width * count * 4)
    mode = "L" if image.mode in ("1", "L") and count == 1 else "RGB"
    palette = image.mode in ("P", "L")
    frames = []
    for index in range(count):
        checkpoint()
        image.seek(index)
        if image.mode == "CMYK":
            frames.append(from_cmyk(image, info.pop("icc_profile", None)))
            notes.append("CMYK was converted to RGB.")
        else:
            frames.append(
                np.atleast_3d(
                    np.asarray(
                        image.convert("RGBA" if image.has_transparency_data else mode)
                    )
                )
            )
    if any(frame.shape[2] == 4 for frame in frames):
        frames = [
            with_channels(frame[None], colour=True, alpha=True)[0] for frame in frames
        ]
    pixels = np.stack(frames)
    if count > 1 and pixels.shape[3] == 4 and (pixels[..., 3] == 255).all():
        # Animations use transparency only to skip what has not changed.
        pixels = pixels[..., :3]
    fps = (
        1000 / duration
        if count > 1 and (duration := image.info.get("duration"))
        else None
    )
    return with_metadata(
        without_false_colour(pixels) if palette else pixels,
        info,
        fps=fps,
        notes=tuple(notes),
    )


def from_cmyk(image: Image.Image, icc: bytes | None) -> Array:
    if icc:
        with suppress(ImageCms.PyCMSError):
            return np.array(
                ImageCms.profileToProfile(
                    image,
                    io.BytesIO(icc),
                    ImageCms.createProfile("sRGB"),
                    outputMode="RGB",
                )
            )
    return np.array(image.convert("RGB"))


def with_metadata(
    pixels: Array, info: dict[Any, Any], turned: bool = False, **more: Any
) -> Picture:
    """The picture upright, and its orientation reset.

    `turned` says that the decoder has turned the pixels already.
    """
    exif = info.get("exif") or None
    orientation = None
    if exif:
        tags = Image.Exif()
        # Cameras write all sorts; unreadable EXIF is carried along as it is.
        with suppress(Exception):
            tags.load(exif)
            if (orientation := tags.get(ORIENTATION, 1)) != 1:
                tags[ORIENTATION] = 1
                exif = tags.tobytes()
        exif = exif if exif.startswith(b"Exif\0\0") else b"Exif\0\0" + exif
    across, down = map(float, info.get("dpi") or (0, 0))
    if not turned and orientation in (5, 6, 7, 8):
        across, down = down, across
    dpi = (across, down) if across > 0 and down > 0 else None
    return Picture(
        pixels if turned else upright(pixels, orientation),
        info.get("icc_profile") or None,
        exif,
        dpi,
        **more,
    )


def to_pillow(frame: Array) -> Image.Image:
    return Image.fromarray(frame[..., 0] if frame.shape[2] == 1 else frame)


def pillow_options(picture: Picture) -> dict[str, Any]:
    options = {"icc_profile": picture.icc, "exif": picture.exif, "dpi": picture.dpi}
    return {name: value for name, value in options.items() if value}


def write_png(path: Path, picture: Picture) -> None:
    """libpng encodes the pixels, at any depth; the metadata chunks are taken from a
    one-pixel file of Pillow's.
    """
    carrier = io.BytesIO()
    Image.new("L", (1, 1)).save(carrier, "PNG", **pillow_options(picture))
    chunks = carrier.getvalue()
    end = _PNG_HEADER
    while chunks[end + 4 : end + 8] != b"IDAT":
        end += 12 + struct.unpack_from(">I", chunks, end)[0]
    frame = np.ascontiguousarray(
        picture.pixels[0], picture.pixels.dtype.newbyteorder("=")
    )
    encoded = bytes(
        imagecodecs.png_encode(frame[..., 0] if frame.shape[2] == 1 else frame, level=4)
    )
    path.write_bytes(
        encoded[:_PNG_HEADER] + chunks[_PNG_HEADER:end] + encoded[_PNG_HEADER:]
    )


def write_jpeg(path: Path, picture: Picture) -> list[str]:
    options = pillow_options(picture)
    notes = []
    if len(options.get("exif", b"")) > 65533:
        del options["exif"]
        notes.append("JPEG cannot hold this much EXIF data.")
    to_pillow(picture.pixels[0]).save(
        path, "JPEG", quality=_QUALITY, subsampling=0, **options
    )
    return notes


def write_webp(path: Path, picture: Picture) -> None:
    to_pillow(picture.pixels[0]).save(
        path, "WEBP", lossless=True, exact=True, quality=25, **pillow_options(picture)
    )


def write_gif(path: Path, picture: Picture) -> list[str]:
    alpha = picture.pixels.shape[3] in (2, 4)
    first, *rest = (
        to_pillow(frame)
        for frame in with_channels(picture.pixels, colour=alpha, alpha=alpha)
    )
    options = {
        "duration": round(1000 / (picture.fps or 10)),
        "loop": 0,
        "disposal": 2 if alpha else 1,
    }
    first.save(path, "GIF", save_all=True, append_images=rest, **options)
    notes = ["GIF holds 256 colours a frame, and no partial transparency."] * (
        picture.pixels.shape[3] > 1
    )
    if any(
        np.array_equal(a, b)
        for a, b in zip(picture.pixels, picture.pixels[1:], strict=False)
    ):
        notes.append("GIF joins equal frames into one that is shown for longer.")
    return notes
