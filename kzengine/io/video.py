"""Reading common video formats and writing MP4, with the colour tags, pixel aspect
ratio, timing and sound.
"""

import io
from contextlib import ExitStack
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from kzengine.io import metadata
from kzengine.io.packages import extra
from kzengine.io.picture import (
    Picture,
    Reading,
    check_size,
    frame_seconds,
    with_channels,
)
from kzengine.runtime.progress import checkpoint, report

# FFmpeg's codes for colour matrices and transfer curves. `_MATRICES` gives each
# matrix's name in its scaler.
_UNSPECIFIED = 2
_BT709 = 1
_BT601 = 6
_MATRICES = {1: "ITU709", 5: "ITU601", 6: "ITU601", 7: "SMPTE240M", 9: "BT2020"}
_HDR_CURVES = {16: "PQ", 18: "HLG"}
_TIME_BASE = Fraction(1, 90_000)


def read_video(path: Path, reading: Reading) -> Picture:
    av = extra("av", "Video")
    with path.open("rb") as file, av.open(file) as container:
        if not container.streams.video:
            raise ValueError("it holds no video")
        stream = container.streams.video[0]
        fps = float(stream.average_rate or 25)
        expected = stream.frames or int((container.duration or 0) / av.time_base * fps)
        frame_bytes = stream.height * stream.width * 3
        check_size(stream.height, stream.width, frame_bytes * expected)
        frames: list[np.ndarray] = []
        timestamps = []
        packets = 0
        for packet in container.demux(stream):
            packets += packet.size > 0
            for frame in packet.decode():
                report("Reading frames", len(frames) / max(expected, len(frames) + 1))
                quarter_turns = round(getattr(frame, "rotation", 0) / 90)
                matrix = _matrix(av, frame.colorspace, frame.height)
                frames.append(np.rot90(_rgb(frame, matrix), quarter_turns))
                timestamps.append(frame.time)
                # The header's frame count may be too low.
                check_size(frame.height, frame.width, frames[0].nbytes * len(frames))
        # An AVI's count includes the frames that its recorder skipped.
        is_avi = (
            container.format.name == "avi" and frames and timestamps[-1] is not None
        )
        reached = 1 + timestamps[-1] / stream.time_base if is_avi else packets
        if not frames or reached < 0.9 * stream.frames:
            raise ValueError("it is cut short")
        extras = _timing(timestamps, fps) | _display_tags(stream, quarter_turns)
        if container.streams.subtitles:
            extras["the subtitles"] = None
        has_sound = bool(container.streams.audio)
    if has_sound:
        extras[metadata.SOUND] = _sound(av, path, timestamps[0] or 0.0)
    return Picture(np.stack(frames), fps=fps, extras=extras)


def _matrix(av: Any, tagged: int, height: int) -> int:
    """Return the colour matrix that is tagged, or else the one that players assume."""
    if hasattr(av.video.reformatter.Colorspace, _MATRICES.get(tagged, "")):
        return tagged
    return _BT709 if height >= 720 else _BT601


def _rgb(frame: Any, matrix: int) -> np.ndarray:
    is_high_depth = frame.format.components[0].bits > 8
    converted = frame.reformat(
        format="rgb48le" if is_high_depth else "rgb24",
        src_colorspace=_MATRICES[matrix],
        src_color_range=frame.color_range,
        dst_color_range="JPEG",
    )
    return np.asarray(converted.to_ndarray())


def _timing(timestamps: list[float | None], fps: float) -> dict[str, Any]:
    """Return each frame's duration as an extra, if the frame rate is variable."""
    if None in timestamps or len(timestamps) < 2:
        return {}
    seconds = np.diff(np.array(timestamps, float))
    # Some containers round timestamps to milliseconds.
    if seconds.min() <= 0 or np.allclose(seconds, 1 / fps, atol=0.0011):
        return {}
    return {metadata.TIMING: [*seconds.tolist(), float(seconds[-1])]}


def _display_tags(stream: Any, quarter_turns: int) -> dict[str, Any]:
    """Return the stream's colour tags and pixel aspect ratio, as extras."""
    codec = stream.codec_context
    found: dict[str, Any] = {}
    if {codec.color_primaries, codec.color_trc} != {_UNSPECIFIED}:
        codes = codec.colorspace, codec.color_primaries, codec.color_trc
        found[metadata.VIDEO_COLOURS] = [*map(int, codes)]
    shape = stream.sample_aspect_ratio
    if shape and shape != 1:
        sides = [shape.numerator, shape.denominator]
        found[metadata.PIXEL_SHAPE] = sides[::-1] if quarter_turns % 2 else sides
    return found


def _sound(av: Any, path: Path, start: float) -> bytes | None:
    """Return the audio tracks remuxed into an MP4 file and timed from the first frame,
    or None if MP4 cannot hold them.
    """
    kept = io.BytesIO()
    try:
        with (
            path.open("rb") as file,
            av.open(file) as source,
            av.open(kept, "w", format="mp4") as target,
        ):
            _copy_tracks(source, target, _add_audio_streams(source, target), start)
    except (ValueError, av.FFmpegError):
        return None
    return kept.getvalue()


def _add_audio_streams(source: Any, target: Any) -> dict[int, Any]:
    """Add a stream to `target` for each audio track, and return them by the track's
    index.
    """
    tracks = source.streams.audio
    return {track.index: target.add_stream_from_template(track) for track in tracks}


def _copy_tracks(source: Any, target: Any, tracks: Any, start: float = 0.0) -> None:
    """Copy the audio packets without decoding them, `start` seconds earlier."""
    for packet in source.demux(source.streams.audio):
        checkpoint()
        if packet.dts is not None:
            shift = round(start / packet.time_base)
            packet.dts -= shift
            packet.pts = packet.dts if packet.pts is None else packet.pts - shift
            packet.stream = tracks[packet.stream.index]
            target.mux(packet)


def write_mp4(file: BinaryIO, picture: Picture) -> list[str]:
    av = extra("av", "Video")
    _, height, width, _ = picture.pixels.shape
    extras = picture.extras
    matrix, primaries, curve = extras.get(metadata.VIDEO_COLOURS, [_UNSPECIFIED] * 3)
    matrix = _matrix(av, matrix, height)
    with ExitStack() as opened:
        container = opened.enter_context(av.open(file, "w", format="mp4"))
        rate = Fraction(picture.fps or 10).limit_denominator(1001)
        # No B-frames, since reordering would disturb a variable frame rate.
        options = {"crf": "14", "preset": "fast", "bf": "0"}
        stream = container.add_stream("libx264", rate, options)
        codec = stream.codec_context
        codec.height = height + height % 2
        codec.width = width + width % 2
        codec.pix_fmt = "yuv420p"
        codec.time_base = stream.time_base = _TIME_BASE
        codec.colorspace = matrix
        codec.color_primaries = primaries
        codec.color_trc = curve
        codec.color_range = 1
        if metadata.PIXEL_SHAPE in extras:
            codec.sample_aspect_ratio = Fraction(*extras[metadata.PIXEL_SHAPE])
        if metadata.SOUND in extras:
            sound = opened.enter_context(av.open(io.BytesIO(extras[metadata.SOUND])))
            tracks = _add_audio_streams(sound, container)
        timestamps = np.cumsum([0, *frame_seconds(picture)])
        ticks = np.rint(timestamps / float(_TIME_BASE)).astype(int).tolist()
        lengths = {start: stop - start for start, stop in pairwise(ticks)}

        def encode(frame: Any) -> None:
            for packet in stream.encode(frame):
                packet.duration = lengths.get(packet.pts, 0)
                container.mux(packet)

        for pixels, tick in zip(picture.pixels, ticks, strict=False):
            checkpoint()
            rgb = with_channels(pixels[None], colour=True, alpha=False)[0]
            even = np.pad(rgb, ((0, height % 2), (0, width % 2), (0, 0)), "edge")
            frame = av.VideoFrame.from_ndarray(even, "rgb24").reformat(
                format="yuv420p",
                dst_colorspace=_MATRICES[matrix],
                dst_color_range="MPEG",
            )
            frame.pts = tick
            frame.time_base = _TIME_BASE
            encode(frame)
        encode(None)
        if metadata.SOUND in extras:
            _copy_tracks(sound, container, tracks)
    notes = []
    if height % 2 or width % 2:
        notes.append("MP4 needs even sides, so the last row or column was repeated.")
    if curve in _HDR_CURVES:
        name = _HDR_CURVES[curve]
        notes.append(f"The {name} curve is kept, but 8 bits may show bands in HDR.")
    return notes
