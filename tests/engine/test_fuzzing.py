"""Each parser of our own gives a result or a clear error, whatever it is fed."""

import json
import tracemalloc
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from kzengine.blur.parametric import ParametricBlur
from kzengine.document.project_file import read_project
from kzengine.io import exif
from kzengine.io.tables import parse_table

FIXTURES = Path(__file__).parent / "fixtures"
ODD_VALUES = [None, -1, 10**12, 1e308, "", "x", [], {}, [[]], True, [0, 0, 0, 0]]


@pytest.fixture(autouse=True)
def within_memory():
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 << 20


def mutations(data, rng, count=300):
    for _ in range(count):
        changed = bytearray(data)
        for _ in range(rng.integers(1, 5)):
            at = rng.integers(len(changed) + 1)
            source = data if rng.random() < 0.7 else rng.bytes(4)
            start = rng.integers(len(source))
            changed[at : at + rng.integers(3)] = source[start : start + rng.integers(4)]
        yield bytes(changed)


def test_tables(rng):
    for text in (
        b'"","a"\n"1",2.5e1\r\n"2",-3 # x\n',
        b"[[1, 2], [3, 4]]",
        b"1,5;2\n3;4\n",
    ):
        for data in mutations(text, rng):
            with suppress(ValueError):
                assert parse_table(data).ndim == 2


def test_blurs(rng):
    for data in mutations(b"motion:12.5,-30", rng):
        with suppress(ValueError):
            assert ParametricBlur.parse(
                data.decode("latin-1")
            ).kernel().sum() == pytest.approx(1)


def test_exif(rng):
    tags = Image.Exif()
    tags.update({274: 6, 315: "A name", 0x8769: {0x9000: b"0232"}})
    for data in mutations(tags.tobytes(), rng):
        size = len(exif.PREFIX + data.removeprefix(exif.PREFIX))
        assert len(exif.without_previews(exif.turned_upright(data)[0])) == size


def places_in(node):
    for key in node if isinstance(node, dict) else range(min(2, len(node))):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places_in(node[key])


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("*.kzproj")), ids=lambda path: path.stem
)
def test_projects(path, rng, tmp_path):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    refused = 0
    for _ in range(120):
        index = json.loads(members["project.json"])
        places = [*places_in(index)]
        node, key = places[rng.integers(len(places))]
        node[key] = ODD_VALUES[rng.integers(len(ODD_VALUES))]
        with zipfile.ZipFile(tmp_path / "odd.kzproj", "w") as archive:
            for name, data in (members | {"project.json": json.dumps(index)}).items():
                archive.writestr(name, data)
        try:
            assert isinstance(
                read_project(tmp_path / "odd.kzproj").picture.pixels, np.ndarray
            )
        except ValueError as error:
            assert "odd.kzproj" in str(error)
            refused += 1
    assert refused
