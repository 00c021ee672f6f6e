"""Common video in, MP4 out."""

from fractions import Fraction
from pathlib import Path

import numpy as np

from kzengine.files.picture import Picture, Reading, check_size, extra, with_channels
from kzengine.progress import checkpoint, report


def read_video(path: Path, reading: Reading) -> Picture:
    av = extra("av", "Video")
    with path.open("rb") as file, av.open(file) as container:
        if not container.streams.video:
            raise ValueError("it holds no video")
        stream = container.streams.video[0]
        fps = float(stream.average_rate or 25)
        expected = stream.frames or int((container.duration or 0) / av.time_base * fps)
        check_size(
            stream.height, stream.width, stream.height * stream.width * 3 * expected
        )
        frames: list[np.ndarray] = []
        packets = 0
        for packet in container.demux(stream):
            packets += packet.size > 0
            for frame in packet.decode():
                report("Reading frames", len(frames) / max(expected, len(frames) + 1))
                deep = frame.format.components[0].bits > 8
                pixels = frame.to_ndarray(format="rgb48le" if deep else "rgb24")
                frames.append(
                    np.rot90(pixels, round(getattr(frame, "rotation", 0) / 90))
                )
                # A header may understate.
                check_size(frame.height, frame.width, pixels.nbytes * len(frames))
        if not frames or packets < 0.9 * stream.frames:
            raise ValueError("it is cut short")
    return Picture(np.stack(frames), fps=fps)


def write_mp4(path: Path, picture: Picture) -> list[str]:
    av = extra("av", "Video")
    _, height, width, _ = picture.pixels.shape
    with path.open("wb") as file, av.open(file, "w", format="mp4") as container:
        rate = Fraction(picture.fps or 10).limit_denominator(1001)
        stream = container.add_stream("libx264", rate, {"crf": "14", "preset": "fast"})
        stream.height = height + height % 2
        stream.width = width + width % 2
        stream.pix_fmt = "yuv420p"
        for frame in picture.pixels:
            checkpoint()
            even = np.pad(
                with_channels(frame[None], True, False)[0],
                ((0, height % 2), (0, width % 2), (0, 0)),
                "edge",
            )
            container.mux(stream.encode(av.VideoFrame.from_ndarray(even, "rgb24")))
        container.mux(stream.encode())
    return ["MP4 needs even sides, so the last row or column was repeated."] * (
        height % 2 or width % 2
    )
