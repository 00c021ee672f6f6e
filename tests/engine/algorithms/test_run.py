"""The driver, with an algorithm of the test's own and with each kind of the engine's."""

import numpy as np
import pytest
from cases import PSF, blur
from numpy.testing import assert_array_equal

from kzengine.algorithms.base import Algorithm
from kzengine.algorithms.records import Record
from kzengine.algorithms.run import Run, finish
from kzengine.algorithms.stopping import StopReason
from kzengine.blur.base import Kernel
from kzengine.document.job import EditJob
from kzengine.experiments import catalogue
from kzengine.linear.complete import CompletionJob
from kzengine.settings import Settings
from kzengine.tasks.deblur import DEBLUR


class Halving(Algorithm):
    name = "halving"
    settings = Settings(max_iter=1000)

    def start(self):
        self.x = 1.0

    def step(self, count):
        self.x /= 2**count
        self.iteration += count

    def measure(self):
        return Record(self.iteration, 0.0, self.x, 0.5, 0.0)

    def check_stop(self, record):
        return StopReason.CONVERGED if record.residual < 2.0**-200 else None

    @property
    def answer(self):
        return np.array(self.x)


def test_a_new_algorithm_needs_only_its_step_and_its_measures():
    run = Run(Halving())
    assert finish(run) == "converged"
    assert all(record.residual == 2.0**-record.iteration for record in run.history)
    assert [record.iteration for record in run.history[:33]] == [*range(33)]
    assert len(run.history) < 60 and run.answer == 2.0**-run.iteration


def jobs(grey):
    rng = np.random.default_rng(0)
    table = rng.normal(np.outer(np.arange(40), np.arange(12)), 5)
    stars = rng.poisson(20 + 9000.0 * (rng.random((1, 48, 48, 1)) < 0.003))
    soft = blur(grey[:48, :48])[None, ..., None]
    return {
        "plug-and-play HQS": EditJob.on(DEBLUR, soft, blur=Kernel.of(PSF)),
        "Richardson-Lucy": EditJob.on(DEBLUR, np.uint16(stars), blur=Kernel.of(PSF)),
        "singular value shrinkage": CompletionJob(table, rng.random(table.shape) < 0.2),
        "ADMM": catalogue.sparse().job("ADMM").with_settings(max_iter=200),
    }


@pytest.mark.parametrize(
    "name", ["plug-and-play HQS", "Richardson-Lucy", "singular value shrinkage", "ADMM"]
)
def test_every_algorithm_repeats_however_it_is_stepped_and_can_be_cancelled(grey, name):
    job = jobs(grey)[name]
    at_once, by_steps, cancelled = job.start(), job.start(), job.start()
    finish(at_once)
    while by_steps.stop_reason is None:
        by_steps.step()
    assert at_once.algorithm.name == name
    assert_array_equal(by_steps.answer, at_once.answer)
    iterations = ([one.iteration for one in run.history] for run in (at_once, by_steps))
    assert next(iterations) == next(iterations)
    cancelled.step(3)
    cancelled.cancel()
    assert finish(cancelled) == "stopped" and cancelled.iteration == 3
