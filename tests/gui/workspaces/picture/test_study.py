"""Study at its defaults: it runs the paper's method, and its curves are what they claim."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage

KACZMARZ = "regularized Kaczmarz"
STROKE = (20, 30), (140, 90)


def pick(box, data):
    """Choose an item of a combo box with the mouse."""
    QTest.mouseClick(box, Qt.MouseButton.LeftButton)
    view = box.view()
    place = view.visualRect(view.model().index(box.findData(data), 0)).center()
    QTest.mouseMove(view.viewport(), place)
    QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert box.currentData() == data


def titles(user):
    return list(user.workspace.curves._titles.values())


def drawn(user, measure, run=None):
    """The steps and the values of a curve, as they are on the screen."""
    key = run or user.workspace.study.shown, measure
    x, logarithms = user.workspace.curves.lines[key].getData()
    return x, 10**logarithms


def presets(user):
    box = user.workspace.quality
    return [box.itemData(index) for index in range(box.count())]


@pytest.fixture
def arrangement():
    return None


@pytest.fixture
def studied(user, colour):
    """A new user after three actions: open a picture, press Study, and paint."""
    user.open(colour)
    user.press("Study")
    user.heal(*STROKE)
    return user


def test_a_stroke_gives_falling_curves_to_what_it_hides(studied, colour):
    run = studied.workspace.study.shown
    _, distances = drawn(studied, "bregman")
    _, errors = drawn(studied, "relerr")
    assert (np.diff(distances) < 0).all() and errors[-1] < errors[0]
    error = np.linalg.norm(studied.document.pixels[0] - 1.0 * colour)
    assert errors[-1] == pytest.approx(error / np.linalg.norm(1.0 * colour), rel=0.02)
    assert all("the unpainted picture" in title for title in titles(studied))
    assert studied.table()["Algorithm"] == [KACZMARZ] and not run.resolved.accelerate
    assert KACZMARZ in studied.workspace.curves._legend.label.text
    studied.until(lambda: KACZMARZ in studied.workspace.parameters.algorithm.text())


def test_each_of_the_four_controls_changes_the_curves(studied):
    panel = studied.workspace.parameters
    for name, text in (("lam", "0.3"), ("stepsize", "0.5"), ("batch", "900"), ("", "")):
        _, before = drawn(studied, "bregman")
        if name:
            studied.type(panel.numbers[name].box, text)
        else:
            pick(panel.sequence, "random")
        studied.restore()
        _, after = drawn(studied, "bregman")
        assert np.abs(after[:20] / before[:20] - 1).max() > 0.02


def test_without_a_reference_the_curve_is_the_true_distance_less_a_constant(user, rng):
    a, x = rng.standard_normal((20, 50)), rng.standard_normal(50)
    solve(user, a, a @ x)
    assert titles(user)[0].startswith("Bregman distance to the solution")
    steps, distances = drawn(user, "dual")
    solution = np.linalg.pinv(a) @ a @ x
    for step, distance in list(zip(steps, distances, strict=True))[1:40:8]:
        iterate = kz.solve(a, a @ x, sequence="cyclic", max_iter=int(step)).x
        assert distance == pytest.approx(
            np.sum((iterate - solution) ** 2) / 2, rel=1e-5
        )


def test_real_damage_is_not_taken_for_the_truth(studied):
    box = studied.workspace.inpaint_panel.hides_truth
    with_reference = studied.document.pixels
    studied.tick(box)
    studied.restore()
    assert "to the solution" in titles(studied)[0] and "Residual" in titles(studied)[1]
    assert_array_equal(studied.document.pixels, with_reference)
    studied.tick(box)
    studied.click(studied.workspace.inpaint_panel.dust.button)
    studied.wait()
    assert not box.isChecked()


def test_paper_inpaints_in_batches_whose_sequence_matters(studied):
    pick(studied.workspace.quality, "paper")
    studied.workspace.parameters.set("max_iter", 12)
    cyclic = studied.restore()
    pick(studied.workspace.parameters.sequence, "random")
    random = studied.restore()
    assert cyclic.resolved.batch <= cyclic.job.resolve().constraints / 2
    assert not np.array_equal(cyclic.answer, random.answer)


def solve(user, a, b):
    np.save(user.folder / "A.npy", a)
    np.save(user.folder / "b.npy", b)
    user.menu("Solve A X = B", "A.npy", "b.npy")
    return user.restore()


def test_a_system_is_solved_by_plain_steps_that_are_counted_exactly(user, rng):
    a = rng.standard_normal((500, 50))
    b = a @ rng.standard_normal(50)
    runs = [solve(user, a, b)]
    panel = user.workspace.parameters
    for sequence in ("random", "shuffled"):
        pick(panel.sequence, sequence)
        runs.append(user.restore())
    assert user.table()["Algorithm"] == [KACZMARZ] * 3
    assert len({run.iteration for run in runs}) == 3
    x, steps = np.zeros(50), 0
    while np.linalg.norm(b - a @ x) > runs[0].resolved.tol * np.linalg.norm(b):
        row = steps % len(a)
        x += (b[row] - a[row] @ x) / (a[row] @ a[row]) * a[row]
        steps += 1
    assert runs[0].iteration == pytest.approx(steps, rel=0.01)
    user.click(panel.more)
    assert not panel.switches["accelerate"].isChecked()
    user.tick(panel.switches["accelerate"])
    assert user.restore().method != KACZMARZ


@pytest.mark.parametrize("preset", ["paper", "convex"])
def test_a_simulated_blur_lowers_the_distance_at_every_step(
    user, grey, fill_in, preset
):
    user.open(np.float32(grey / 255), "clean.tif")
    user.press("Study")
    fill_in(lambda fields: None)
    user.menu("Blur")
    pick(user.workspace.quality, preset)
    user.workspace.parameters.set("max_iter", 60)
    run = user.restore()
    assert run.resolved.stepsize < run.job.resolve().safe_stepsize
    _, distances = drawn(user, "bregman")
    assert len(distances) > 20 and (np.diff(distances) < 0).all()


def test_noisy_data_are_plotted_against_the_noise_level(user, grey):
    blur = ParametricBlur("motion", 7, 0)
    user.open(
        damage.noisy(damage.blurred(grey[None, ..., None], blur.kernel()), 0.01)[0]
    )
    user.press("Study")
    user.click_tab("Deblur")
    user.set_blur(blur)
    user.restore()
    assert "between steps" in titles(user)[0] and "noise level" in titles(user)[1]
    (_, residuals), (_, levels) = (drawn(user, m) for m in ("residual", "noise_level"))
    assert residuals[0] > 1.5 * levels[0] and residuals[-1] < 1.1 * levels[-1]


def test_distances_under_different_objectives_say_so(studied, fill_in):
    assert "cannot be compared" not in titles(studied)[0]
    fill_in(lambda fields: fields["Values"].setText("0.1, 3"))
    studied.click(studied.workspace.parameters.sweep)
    studied.wait()
    assert "cannot be compared" in titles(studied)[0]


def test_a_reference_changes_no_step(studied, colour):
    studied.tick(studied.workspace.inpaint_panel.hides_truth)
    without = studied.restore()
    kz.write(studied.folder / "truth.png", colour)
    studied.menu("Load Reference Picture", "truth.png")
    known = studied.restore()
    assert known != without and known.resolved == without.resolved
    assert_array_equal(known.answer, without.answer)


def test_runs_are_plotted_by_epochs(studied):
    run = studied.workspace.study.shown
    steps, _ = drawn(studied, "bregman")
    pick(studied.workspace.timeline.against, "epochs")
    epochs, _ = drawn(studied, "bregman")
    assert_allclose(epochs, steps * run.resolved.batch / run.job.resolve().constraints)


def test_fast_shows_only_its_own_controls_and_is_the_default_of_simple(studied):
    panel = studied.workspace.parameters
    pick(studied.workspace.quality, "fast")
    studied.restore()
    assert panel.numbers["lam"].isVisible() and not panel.numbers["batch"].isVisible()
    assert (
        not panel.sequence.isVisible()
        and "½‖X‖²" in studied.document.shown.info.objective
    )
    assert studied.table()["Algorithm"] == [KACZMARZ, "plug-and-play HQS"]
    pick(studied.workspace.quality, "paper")
    studied.press("Simple")
    assert presets(studied) == ["fast", "best"] and studied.document.preset == "fast"
    assert not studied.workspace.inpaint_panel.hides_truth.isVisible()
    studied.heal((30, 100), (60, 110))
    assert not studied.document.shown_job.has_reference


def test_undo_brings_no_method_of_study_into_simple(studied):
    first = studied.document.pixels
    studied.heal((30, 100), (60, 110))
    studied.press("Simple")
    studied.menu("Undo")
    assert presets(studied) == ["fast", "best"] and studied.document.preset == "fast"
    assert_array_equal(studied.document.pixels, first)


def test_a_project_keeps_its_method_in_study(studied):
    pick(studied.workspace.quality, "best")
    studied.menu("Save Project", "work.kzproj")
    studied.menu("Open", "work.kzproj")
    assert studied.document.preset == "best"


@pytest.mark.parametrize("task", ["Deblur", "Repair"])
def test_a_large_picture_is_studied_on_a_region(user, colour, task):
    large = np.tile(colour, (8, 8, 1))
    user.open(large)
    user.press("Study")
    user.click_tab(task)
    user.workspace.parameters.set("max_iter", 2)
    if task == "Deblur":
        user.set_blur(ParametricBlur("motion", 7, 0))
    else:
        user.drag((20, 20), (1000, 60), (1000, 900))
    job = user.restore().job
    assert job.region.size == (512, 512) and "region" in user.message
    assert user.workspace.canvas.in_view().overlap(job.region) == job.region
    assert task == "Deblur" or user.document.draft.marks


def test_study_zooms_in_on_a_large_picture_and_simple_shows_it_all(user, colour):
    user.open(np.tile(colour, (16, 16, 1)))
    canvas, brush = user.workspace.canvas, user.workspace.inpaint_panel.brush
    wide = brush.value
    user.press("Study")
    user.until(lambda: brush.value < wide / 4)
    assert 512 <= min(canvas.in_view().size) < 800
    user.press("Simple")
    user.until(lambda: brush.value == wide)
    assert canvas.in_view().size == user.document.size


def test_a_save_says_that_it_waits_for_a_run_and_that_stop_cancels_it(studied):
    studied.workspace.parameters.set("tol", 0)
    studied.start_long_run()
    studied.choose("early.png")
    studied.keys("Ctrl+S")
    assert "as soon as" in studied.message
    studied.restore()
    assert "Nothing was saved" in studied.message
    assert not (studied.folder / "early.png").exists()


def test_a_narrow_range_of_errors_has_several_labelled_ticks(studied):
    axis = studied.workspace.curves.panes[1].getAxis("left")
    ((_, ticks),) = axis.tickValues(np.log10(0.031), np.log10(0.039), 120)
    assert axis.tickStrings(ticks, 1, 1) == ["0.032", "0.034", "0.036", "0.038"]
