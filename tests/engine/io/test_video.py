"""Animations and video keep their frames, timing, colours and sound."""

from fractions import Fraction

import numpy as np
import pytest
from file_cases import resave
from numpy.testing import assert_allclose

import kzengine as kz


@pytest.mark.parametrize("suffix", [".gif", ".mp4"])
def test_animations_keep_their_frames_and_rate(tmp_path, grey, suffix):
    frames = np.stack([np.roll(grey, 4 * shift, 1) for shift in range(6)])[..., None]
    kz.write(path := tmp_path / f"a{suffix}", kz.Picture(frames, fps=20))
    assert np.abs(kz.read(path).pixels - np.float64(frames)).mean() < 3
    assert kz.read(path).fps == pytest.approx(20)


def test_video_plays_as_it_did():
    av = pytest.importorskip("av")
    with av.open("in.mp4", "w") as file:
        video = file.add_stream("libx264", 25, width=64, height=48)
        video.codec_context.sample_aspect_ratio = Fraction(4, 3)
        video.codec_context.colorspace = video.codec_context.color_trc = 1
        audio = file.add_stream("aac", 8000, layout="mono")
        tone = av.AudioFrame.from_ndarray(
            np.sin(np.arange(4096, dtype="f4"))[None], "fltp", "mono"
        )
        tone.sample_rate = 8000
        tone.pts = 0
        file.mux([*audio.encode(tone), *audio.encode()])
        for moment in (0, 1, 2, 9, 10):
            frame = av.VideoFrame.from_ndarray(
                np.full((72, 64), 90 + moment, np.uint8), "yuv420p"
            )
            frame.pts = moment
            file.mux(video.encode(frame))
        file.mux(video.encode())
    resave("in.mp4", "out.mp4")

    def played(name):
        with av.open(name) as file:
            shape = file.streams.video[0].sample_aspect_ratio
            frames = [
                (frame.time, frame.colorspace, *frame.to_ndarray()[[0, -1], 0])
                for frame in file.decode(video=0)
            ]
        with av.open(name) as file:
            return (
                shape,
                [bytes(packet) for packet in file.demux(audio=0)],
                np.array(frames, float),
            )

    before, after = played("in.mp4"), played("out.mp4")
    assert before[:2] == after[:2]
    assert_allclose(after[2][:, :2], before[2][:, :2], atol=1e-3)
    assert_allclose(after[2], before[2], atol=2)
