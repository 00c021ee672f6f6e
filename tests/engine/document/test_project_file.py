"""The project file: every version opens whole, and a damaged one is refused."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.project_file import read_project, write_project
from kzengine.document.replay import replay
from kzengine.image.boxes import Box

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "version1.kzproj"
"""Never regenerate it: it stands for the files that users have."""


def with_index(path, change):
    with zipfile.ZipFile(VERSION_1) as source, zipfile.ZipFile(path, "w") as copy:
        change(index := json.loads(source.read("project.json")))
        for name in source.namelist():
            copy.writestr(
                name, json.dumps(index) if name == "project.json" else source.read(name)
            )
    return path


@pytest.mark.parametrize("saved_again", [False, True])
def test_a_version_1_file_opens_whole(tmp_path, saved_again):
    project = read_project(VERSION_1)
    if saved_again:
        write_project(tmp_path / "again.kzproj", project)
        project = read_project(tmp_path / "again.kzproj")
    picture, (deblurred, inpainted) = project.original, project.edits[0].runs
    mask = inpainted.job.mask.values
    assert_array_equal(
        project.reference,
        np.arange(384, dtype="u2").reshape(2, 12, 16, 1) * 10,
        strict=True,
    )
    assert_array_equal(
        picture.pixels, project.reference * ~mask[..., None], strict=True
    )
    assert (picture.icc, picture.exif, picture.dpi) == (
        b"profile",
        b"Exif\0\0tags",
        (300, 150),
    )
    assert (picture.spacing, picture.stack, picture.fps) == (
        (0.5, 0.5, 2),
        (("Z", 2),),
        12,
    )
    assert (project.name, project.task.name, project.preset) == (
        "ramp.tif",
        "inpaint",
        "paper",
    )
    assert (mask.sum(), project.draft.blur, project.view.frame) == (
        12,
        ParametricBlur("motion", 4.5, 30),
        1,
    )
    assert (project.view.position, project.edits[0].chosen) == (1, inpainted)
    assert not project.draft.marks
    assert project.settings.given() == {"lam": 2, "batch": 100, "max_iter": 40}
    assert_allclose(deblurred.job.blur.kernel(), [[0.125, 0.25, 0.625]])
    assert [record.iteration for record in inpainted.history] == [*range(41)]
    assert_allclose(replay(project), inpainted.answer, atol=1)


def test_a_newer_version_is_refused_clearly(tmp_path):
    with pytest.raises(ValueError, match=r"version 5.*upgrade"):
        read_project(
            with_index(tmp_path / "new.kzproj", lambda index: index.update(version=5))
        )


def test_damaged_bytes_are_refused_or_harmless(tmp_path, rng):
    whole, path, refused = VERSION_1.read_bytes(), tmp_path / "damaged.kzproj", 0
    for trial in range(150):
        data = bytearray(
            whole[: rng.integers(1, len(whole))] if trial % 5 == 0 else whole
        )
        data[rng.integers(len(data))] ^= rng.integers(1, 256)
        path.write_bytes(data)
        try:
            project = read_project(path)
        except (ValueError, OSError) as error:
            refused += "damaged.kzproj" in str(error) or pytest.fail(
                f"the file is not named in: {error}"
            )
        else:
            assert_array_equal(
                project.edits[0].runs[1].answer,
                read_project(VERSION_1).edits[0].runs[1].answer,
            )
    assert refused > 100


@pytest.mark.parametrize("value", [[1], "1.npy!", -3, {"a": 1}])
@pytest.mark.parametrize(
    "key",
    [
        "picture",
        "mask",
        "task",
        "preset",
        "settings",
        "reference",
        "runs",
        "shown",
        "frame",
    ],
)
def test_an_index_that_makes_no_sense_is_refused(tmp_path, key, value):
    with pytest.raises(ValueError, match=r"cannot read .*odd\.kzproj"):
        read_project(
            with_index(
                tmp_path / "odd.kzproj", lambda index: index.update({key: value})
            )
        )


def test_a_version_1_run_is_repeated_alone_from_its_own_input(tmp_path):
    def on_the_first_result(index):
        index["runs"][1]["pixels"] = index["runs"][0]["image"]

    path = with_index(tmp_path / "applied.kzproj", on_the_first_result)
    for _ in range(2):  # and after saving it as the current version
        project = read_project(path)
        first, second = project.edits[0].runs
        expected = kz.inpaint(
            first.answer,
            second.job.mask.values,
            "paper",
            True,
            **second.job.settings.given(),
        )
        assert_array_equal(replay(project), expected.image)
        write_project(path, project)


def test_a_file_of_version_2_opens_whole():
    project = read_project(VERSION_1.with_name("version2.kzproj"))
    deblur, repair, denoise = (edit.runs[0].job for edit in project.edits)
    assert deblur.blur.drift == pytest.approx(0.02) and deblur.blur.linear_light
    assert repair.guides[0].advice == "line" and repair.sensitivity == 0.6
    assert denoise.region == Box(slice(4, 40), slice(8, 44))
    assert project.original.extras == {"the XMP data": b"<x/>", "the depth map": None}
    difference = replay(project) - 1.0 * project.edits[-1].result.flatten()
    assert np.abs(difference).mean() < 3


def test_a_file_of_version_3_opens_whole():
    project = read_project(VERSION_1.with_name("version3.kzproj"))
    deblur, crop, rotate, repair, erase = project.edits
    sound, diverged = deblur.runs
    assert "border" in sound.notes[0] and "grey levels" in sound.notes[1]
    assert diverged.job.settings.find_borders is False
    assert diverged.answer_iteration < diverged.iteration
    inside = Box(slice(6, 38), slice(6, 46))
    assert (crop.framing.box, rotate.framing.quarters) == (inside, 1)
    assert project.truth.box == inside and project.truth.values.shape == (1, 32, 40, 1)
    assert erase.patch.box == Box(slice(4, 30), slice(4, 12))
    expected = np.rot90(sound.answer[:, *inside], 1, (1, 2)).copy()
    expected[:, 10:16, 12:20] = repair.runs[0].answer[:, :, 4:]
    assert np.abs(replay(project) - 1.0 * expected).mean() < 3


def test_a_file_of_version_4_opens_whole():
    project = read_project(VERSION_1.with_name("version4.kzproj"))
    _, deblur, repair = project.edits
    measured, unmeasured = repair.runs
    assert deblur.job.blur.period == project.size and project.draft.paint_hides_truth
    assert deblur.runs[0].info.noise_level > 0
    assert measured.job.is_own_reference and measured.history[-1].relerr > 0
    assert measured.job.prefers_plain_steps and not measured.resolved.accelerate
    assert unmeasured.method == "regularized Kaczmarz" and unmeasured.info.is_consistent
    assert unmeasured.history[-1].dual < 0 and unmeasured.history[-1].epochs > 1
    assert np.abs(replay(project) - 1.0 * project.pixels).mean() < 3


def test_runs_of_older_files_are_labelled_as_what_they_were():
    (_, paper), (fast, _) = (
        read_project(VERSION_1.with_name(f"version{number}.kzproj")).edits[0].runs
        for number in (1, 3)
    )
    assert (paper.method, fast.method) == ("regularized Kaczmarz", "plug-and-play HQS")
    assert "λ = 2" in paper.info.objective and "surrogate" in fast.info.objective
    assert all(one.epochs is None and one.dual is None for one in fast.history)
