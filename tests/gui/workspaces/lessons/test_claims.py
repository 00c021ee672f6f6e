"""Every lesson opens and runs, and every claim of its text holds for what its pages
run.
"""

from itertools import pairwise

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from PySide6.QtCore import QPointF

from kzengine import tproduct
from kzgui.model import curves
from kzgui.model.commands import painting
from kzgui.workspaces.lessons import LESSONS, rate, stepsize
from kzgui.workspaces.lessons.frames import SHOWN
from kzgui.workspaces.lessons.setups import Trace
from kzgui.workspaces.lessons.text import pages_of


class OpenLesson:
    """A lesson in progress. `runs` are those of the last thing that was done."""

    def __init__(self, user, name):
        self._user = user
        self._untried = [page.title for page in pages_of(name, "") if page.case]
        user.window.menus.actions[LESSONS[name]].trigger()
        self.workspace = user.workspace
        self._finish()
        self.opening = self.runs[0]

    def turn_to(self, label):
        self._untried.remove(label)
        shown = self._user.window.pages.lesson
        while not shown.chooser.currentText().endswith(label):
            self._user.keys("PgDown")
        self._finish()
        return self.runs

    def _finish(self):
        self.workspace.set_pace(None)
        self._user.wait()
        self.runs = list(self.workspace.study.runs)


@pytest.fixture
def lesson(user, request):
    """The lesson that the test is named after.

    The test has to turn to each of its cases.
    """
    opened = OpenLesson(user, request.node.name.removeprefix("test_"))
    page = user.window.pages.lesson
    assert page.view.formulas and all(
        b"<path" in svg for svg in page.view.formulas.values()
    )
    assert user.window.minimumSizeHint().width() <= 1366
    yield opened
    assert not opened._untried or request.session.testsfailed


def relerr(run):
    return run.history[-1].relerr


def steps_to(run, error):
    """The first recorded iteration whose RelErr is below `error`."""
    return next(
        (record.iteration for record in run.history if record.relerr < error), np.inf
    )


def psnr(run):
    return run.history[-1].psnr


def blurred_psnr(run):
    pixels = run.job.picture.flatten()
    peak = 255 if pixels.dtype == np.uint8 else 1
    return -10 * np.log10(
        np.mean(((np.float64(pixels) - run.job.reference) / peak) ** 2)
    )


def test_every_lesson_has_its_test():
    assert {f"test_{name}" for name in LESSONS} <= globals().keys()


def test_projections(lesson, user):
    job = lesson.opening.job
    trace = Trace.of(job)
    assert_allclose(trace.xs, trace.zs)
    assert all(
        job.a[i] @ x == pytest.approx(job.b[i])
        for i, x in zip(trace.batches, trace.xs[1:], strict=True)
    )
    errors = norm(trace.xs[1:] - job.reference, axis=1)
    assert_allclose(errors[1:] / errors[:-1], abs(job.a[0] @ job.a[1]))

    scene = lesson.workspace.scene
    on_line = job.reference + 0.6 * np.array([job.a[0, 1], -job.a[0, 0]])
    places = [
        scene.mapFromScene(
            scene.panes[0].vb.mapViewToScene(QPointF(x + on_line[0], on_line[1]))
        )
        for x in (0, 0.1, 0.3, 0.5)
    ]
    user.drag_on(scene.viewport(), places[0], *places)
    user.until(lambda: lesson.workspace.problem.job.a is not job.a)
    assert lesson.workspace.problem.job.b[0] - job.b[0] == pytest.approx(
        0.5 * job.a[0, 0], abs=0.05
    )

    plain, overshooting = lesson.turn_to("A narrow angle")
    for path, run in zip(scene.paths, (plain, overshooting), strict=True):
        assert_allclose(np.transpose(path.getData()), Trace.of(run.job).xs)
    assert plain.job.a[0] @ plain.job.a[1] == pytest.approx(np.cos(np.radians(15)))
    assert relerr(overshooting) < relerr(plain) / 20
    cyclic, greedy = lesson.turn_to("Change the order")
    assert relerr(greedy) < relerr(cyclic) / 20
    nearest, sparse = lesson.turn_to("Pull toward sparsity")
    assert_allclose(nearest.answer, np.linalg.pinv(nearest.job.a) @ nearest.job.b)
    assert_allclose(sparse.answer, [2, 0], atol=1e-6)
    assert sparse.job.a @ Trace.of(sparse.job).zs[-1] > sparse.job.b + 1


def test_sparse(lesson):
    job = lesson.opening.job
    assert job.a.shape == (200, 1000) and np.count_nonzero(job.reference) == 10
    trace = Trace.of(job)
    assert ((trace.xs != 0) == (np.abs(trace.zs) > job.settings.lam)).all()
    bregman, _, random, cyclic = lesson.turn_to("Race the baselines")
    assert max(steps_to(random, 1e-8), steps_to(cyclic, 1e-8)) < steps_to(bregman, 1e-8)
    assert ((np.abs(cyclic.answer) > 1e-8) == (job.reference != 0)).all()
    _, dense = lesson.turn_to("Take λ away")
    assert dense.history[-1].residual < 1e-8 and np.count_nonzero(dense.answer) == 1000
    assert [
        run.stop_reason == "diverged" for run in lesson.turn_to("Too small a λ")
    ] == [
        False,
        True,
    ]


def test_inpaint(lesson, user):
    job = lesson.opening.job
    board = job.reference[0, ..., 0]
    run = job.start()
    assert np.linalg.matrix_rank(board) == 2
    while norm(run.algorithm.z[..., 0, 0], 2) <= job.settings.lam:
        assert not run.algorithm.answer.any()
        run.step()
    assert run.algorithm.answer.any()

    row = np.broadcast_to(np.arange(128)[:, None] == 5, (1, 128, 128))
    lesson.workspace.editor.do("Hide a row", painting.load_mask, row)
    assert (
        np.abs(user.restore().picture().flatten()[0, 5]).max() < 1e-6 < board[5].max()
    )

    variation, low_rank = lesson.turn_to("Against total variation")
    assert psnr(variation) < 15 and psnr(low_rank) > 76
    small, large, too_large = lesson.turn_to("Raise the batch size")
    assert steps_to(large, 0.01) < steps_to(small, 0.01) and relerr(too_large) > 0.1
    large, safe = lesson.turn_to("A larger hole")
    assert large.history[-1].residual > 1e-3 and safe.stop_reason == "converged"
    assert norm(safe.picture().flatten()[0, ..., 0], "nuc") < norm(board, "nuc")


def test_tensor(lesson):
    job = lesson.opening.job
    assert tproduct.tubal_rank(job.reference) == 2
    fourier = np.kron(np.fft.fft(np.eye(4)), np.eye(4))
    blocks = fourier @ tproduct.bcirc(job.a[:4, :4, :4]) @ np.linalg.inv(fourier)
    assert_allclose(blocks * (1 - np.kron(np.eye(4), np.ones((4, 4)))), 0, atol=1e-12)
    random, cyclic = lesson.turn_to("Cyclic against random")
    finals = [history[-1].relerr for history in (random.history, *random.other_trials)]
    assert len(finals) == 10 and relerr(cyclic) < np.mean(finals)
    none, large = lesson.turn_to("What λ changes")
    assert (
        max(relerr(none), relerr(large)) < 0.01
        and none.history[20].relerr != large.history[20].relerr
    )


def test_deblur(lesson):
    history = lesson.opening.history
    assert any(b.bregman > a.bregman and b.psnr > a.psnr for a, b in pairwise(history))
    (run,) = lesson.turn_to("Watch the columns")
    solver = run.job.start()
    solver.step(2)
    assert (
        solver.algorithm.last_batch.tolist() == [*range(20, 40)]
        and "orange" in lesson.workspace.diagnostic_view.caption.text()
    )
    runs = lesson.turn_to("Batches of 20 to 80")
    assert (
        min(map(psnr, runs)) > blurred_psnr(runs[0])
        and np.ptp([psnr(run) for run in runs[1:]]) < 0.5
    )
    *baselines, kaczmarz = lesson.turn_to("Beside the baselines")
    assert min(map(psnr, baselines)) > psnr(kaczmarz)


def test_frames(lesson):
    job = lesson.opening.job
    before, after = (
        ((a - job.reference) ** 2).sum(axis=(1, 2, 3))
        for a in (job.picture.flatten(), lesson.opening.answer)
    )
    assert len(after) == 12 and (after < before).all()
    small, large = lesson.turn_to("Raise λ")
    assert relerr(small) < relerr(large)
    alone, together = lesson.turn_to("Frames help each other")
    assert together.job.mask.values.mean() == pytest.approx(0.7, abs=0.01)
    errors = [
        norm(run.answer[SHOWN] - run.job.reference[SHOWN]) for run in (alone, together)
    ]
    assert errors[1] < errors[0] / 1.5


def test_stepsize(lesson):
    def positive_bounds(run):
        """Check both bounds, and return the steps at which each is positive."""
        actual, safe, sharp = stepsize.decreases(run.job, Trace.of(run.job)).T
        assert (actual >= np.maximum(safe, sharp) - 1e-9).all()
        return safe > 0, sharp > 0

    assert (
        2 / lesson.opening.job.a.shape[2] == 0.2
        and positive_bounds(lesson.opening)[0].all()
    )
    small, large = lesson.turn_to("Past the safe bound")
    safe, sharp = positive_bounds(large)
    assert not safe.any() and sharp.all() and relerr(large) < relerr(small) / 10
    large, larger = lesson.turn_to("Past the sharp bound")
    assert not positive_bounds(larger)[1].all() and relerr(large) < relerr(larger) < 0.1
    _, largest = lesson.turn_to("Divergence")
    assert largest.stop_reason == "diverged" and norm(largest.answer) <= 2 * norm(
        largest.job.reference
    )


def test_rate(lesson, user):
    def over_bound(run):
        """The mean distance at each record, as a multiple of the bound."""
        steps, trials = curves.curve(run, "bregman", "iteration")
        assert len(trials) >= 50
        return trials.mean(axis=0) / (trials[0, 0] * q(run) ** steps)

    def q(run):
        return rate.contraction_factor(run.job, run.resolved)

    # One step from the slowest direction, averaged over all rows, meets the bound.
    a = lesson.opening.job.a
    error = np.linalg.svd(a)[2][-1]
    shares = norm(a, axis=1) ** 2 / norm(a) ** 2
    after = error - a * (a @ error / norm(a, axis=1) ** 2)[:, None]
    assert shares @ norm(after, axis=1) ** 2 == pytest.approx(q(lesson.opening))
    assert over_bound(lesson.opening).max() <= 1.001

    workspace = lesson.workspace
    user.type(workspace.parameters.numbers["lam"].box, "0.5")
    user.until(lambda: workspace.study.shown.job.settings.lam)
    user.type(workspace.condition.box, "4")
    user.until(lambda: np.linalg.cond(workspace.study.shown.job.a) > 3)
    user.wait()
    moved = workspace.study.shown
    assert np.linalg.cond(moved.job.a) == pytest.approx(4)
    assert moved.resolved.lam == 0.5 and over_bound(moved).max() <= 1.001

    (perfect,) = lesson.turn_to("A perfect matrix")
    assert_allclose(over_bound(perfect), 1, atol=0.2)
    short, long, whole = lesson.turn_to("Change the stepsize")
    assert q(short) == pytest.approx(q(long)) and q(whole) < q(short)
    assert relerr(whole) < min(relerr(short), relerr(long))
    (slow,) = lesson.turn_to("A badly conditioned matrix")
    steps, trials = curves.curve(slow, "bregman", "iteration")
    slopes = np.diff(np.log(trials.mean(axis=0))) / np.diff(steps) / np.log(q(slow))
    assert 1 <= slopes[-1] < slopes[0] / 10
    _, mirrored = lesson.turn_to("Past the theorem")
    assert q(mirrored) is None and relerr(mirrored) == pytest.approx(1)


def test_noise(lesson):
    errors = [record.relerr for record in lesson.opening.history]
    assert errors[0] > 2 * min(errors) and errors[-1] > 1.3 * min(errors)
    low, _, high = runs = lesson.turn_to("The error floor")
    assert all(
        relerr(run) == pytest.approx(run.history[-4].relerr, rel=0.02) for run in runs
    )
    assert relerr(high) / relerr(low) == pytest.approx(10, rel=0.15)
    endless, stopped = lesson.turn_to("Stop at the noise level")
    assert (
        stopped.stop_reason == "noise_level"
        and stopped.iteration < endless.iteration / 4
    )
    assert relerr(stopped) < relerr(endless)


def test_priors(lesson):
    lesson.turn_to("See the singular values")
    inside = lesson.workspace.controller.diagnostic
    assert (inside.values > inside.level).sum() >= 24
    paper, convex, fast, best = lesson.turn_to("The four methods")
    assert psnr(paper) + 2 < psnr(convex) < psnr(fast) < psnr(best)
    usual, strong = lesson.turn_to("Too strong a prior")
    both_lost = usual.job.mask.values[:, :, 1:] & usual.job.mask.values[:, :, :-1]
    detail = [
        np.abs(np.diff(np.float64(run.answer), axis=2))[both_lost].mean()
        for run in (usual, strong)
    ]
    assert psnr(strong) < psnr(usual)
    assert detail[1] < detail[0]


def test_acceleration(lesson):
    def rises(run):
        distances = np.array([record.bregman for record in run.history])
        return (np.diff(distances) > 1e-9 * distances[0]).any()

    plain, momentum, exact = lesson.turn_to("Race all three")
    assert 4 * steps_to(momentum, 0.01) < steps_to(plain, 0.01)
    assert relerr(exact) < 1e-6 and not rises(exact)
    plain, momentum = lesson.turn_to("What momentum gives up")
    assert not rises(plain)
    assert np.diff([record.relerr for record in momentum.history]).max() > 1e-3
    momentum, conjugate = lesson.turn_to("Both at once")
    assert steps_to(conjugate, 1e-6) < steps_to(momentum, 1e-6) < np.inf
