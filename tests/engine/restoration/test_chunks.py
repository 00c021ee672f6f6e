"""Long sequences, made of small frames here by leaving them little working memory."""

import gc
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

import kzengine as kz
from kzengine.blur.base import Kernel
from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage
from kzengine.image.image import Image
from kzengine.restoration import algorithm
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun
from kzengine.settings import Settings
from kzengine.tasks.registry import TASKS

SIDE = 64


def panning(task, frames=30):
    """A pan across a photograph, with its reference."""
    truth = np.stack(
        [
            data.camera()[100 : 100 + SIDE, 150 + at : 150 + SIDE + at, None]
            for at in range(frames)
        ]
    )
    if task == "inpaint":
        mask = damage.lost_pixels(truth.shape[:3], 0.7)
        return Problem(Image.of(truth * ~mask[..., None], mask=mask), reference=truth)
    psf = ParametricBlur("motion", 9, 30).kernel()
    return Problem(
        Image.of(damage.noisy(damage.blurred(truth, psf), 0.01)),
        blur=Kernel.of(psf),
        reference=truth,
    )


@pytest.fixture
def in_chunks(monkeypatch):
    """in_chunks(task): from now on a chunk of that task holds twelve frames."""
    return lambda task: monkeypatch.setattr(
        algorithm, "_WORKING_BYTES", 12 * SIDE**2 * (41 if task == "inpaint" else 16)
    )


@pytest.mark.parametrize("task", ["inpaint", "deblur"])
def test_every_frame_is_about_as_good_as_when_all_are_restored_at_once(task, in_chunks):
    problem = panning(task)
    whole = ImageRun(TASKS[task], problem).result()
    in_chunks(task)
    result = ImageRun(TASKS[task], problem).result()
    assert result.history[-1].iteration == 4 * whole.history[-1].iteration
    assert result.stop_reason == "finished"
    losses = [
        psnr(true, a) - psnr(true, b)
        for true, a, b in zip(problem.reference, whole.image, result.image, strict=True)
    ]
    assert np.mean(losses) < 0.4
    assert max(losses) < 1.5
    assert result.history[-1].psnr == pytest.approx(
        psnr(problem.reference, result.image)
    )
    assert all(np.diff([record.seconds for record in result.history]) > 0)


@pytest.mark.parametrize("task", ["inpaint", "deblur"])
def test_working_memory_does_not_grow_with_the_length(task, in_chunks, monkeypatch):
    def working_memory(frames):
        problem = replace(panning(task, frames), settings=Settings(max_iter=3))
        gc.disable()  # as in the window, whose collector runs seldom
        tracemalloc.start()
        try:
            image = ImageRun(TASKS[task], problem).result().image
            return tracemalloc.get_traced_memory()[1] - image.nbytes
        finally:
            tracemalloc.stop()
            gc.enable()

    in_chunks(task)
    monkeypatch.setenv("KZ_THREADS", "1")
    working_memory(2)  # loads the compiled routines
    assert working_memory(128) < 1.2 * working_memory(32)


@pytest.mark.parametrize("task", ["inpaint", "deblur"])
def test_a_stop_keeps_what_was_reached_and_leaves_later_frames_alone(task, in_chunks):
    in_chunks(task)
    problem = panning(task)
    finished, run = (
        ImageRun(TASKS[task], problem).result(),
        ImageRun(TASKS[task], problem),
    )
    run.step(run.planned_steps // 4 + 2)
    run.cancel()
    stopped = run.result()
    assert stopped.stop_reason == "stopped"
    assert stopped.message.endswith("with 8 of 30 frames finished")
    assert_array_equal(stopped.image[:8], finished.image[:8])
    assert (stopped.image[8:15] != problem.image.pixels[8:15]).any()
    assert_array_equal(stopped.image[15:], problem.image.pixels[15:])
    assert stopped.history[-1].psnr == pytest.approx(
        psnr(problem.reference, stopped.image)
    )


@pytest.mark.parametrize("batch", [None, 4000])
def test_the_reported_settings_repeat_a_run_whose_chunks_differ(in_chunks, batch):
    in_chunks("inpaint")
    problem = panning("inpaint")
    pixels, mask = problem.image.pixels, problem.image.mask.copy()
    mask[:12] = False
    first = kz.inpaint(pixels, mask, frames=True, batch=batch)
    assert_array_equal(
        kz.inpaint(pixels, mask, frames=True, **first.settings).image,
        first.image,
    )


def test_more_lost_frames_in_a_row_than_a_chunk_holds_are_filled(in_chunks):
    in_chunks("inpaint")
    frames, mask = np.full((40, SIDE, SIDE), 500.0), np.zeros((40, SIDE, SIDE), bool)
    frames[10:30], mask[10:30] = np.nan, True
    assert kz.inpaint(frames, mask, frames=True).image == pytest.approx(500, abs=0.1)


def test_divergence_names_the_frames(in_chunks):
    in_chunks("deblur")
    problem = replace(panning("deblur"), settings=Settings(stepsize=50))
    result = ImageRun(TASKS["deblur"], problem).result()
    assert result.stop_reason == "diverged"
    assert result.message.startswith("In frames 1 to 8: Diverged")
