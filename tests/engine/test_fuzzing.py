"""Each parser of our own reads intact and harmlessly changed input correctly, and gives
a result or a clear error for any other.
"""

import io
import json
import tracemalloc
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from kzengine.blur.parametric import ParametricBlur
from kzengine.document.project_file import read_project
from kzengine.io import exif
from kzengine.io.tables import parse_table

FIXTURES = Path(__file__).parent / "fixtures"
PROJECTS = sorted(FIXTURES.glob("*.kzproj"))
TABLES = {
    '"","a"\n"1",2.5e1\r\n"2",-3 # x\n': [[25], [-3]],
    "[[1, 2], [3, 4]]": [[1, 2], [3, 4]],
    "1,5;2\n3;4\n": [[1.5, 2], [3, 4]],
}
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


@pytest.mark.parametrize("text", TABLES)
def test_mutated_tables(text, rng):
    assert_array_equal(parse_table(text.encode()), TABLES[text])
    accepted = 0
    for data in mutations(text.encode(), rng):
        with suppress(ValueError):
            assert parse_table(data).ndim == 2
            accepted += 1
    assert 30 < accepted < 300


def test_a_table_is_read_correctly_in_any_spelling(rng):
    for _ in range(150):
        table = rng.normal(0, 10, rng.integers(2, 6, 2)).round(3)
        separator = str(rng.choice([",", ", ", ";", "\t", " ", "   ", "|"]))
        style = rng.choice([".3f", "+.3f", ".6e", ".6E"])
        lines = [separator.join(format(one, style) for one in row) for row in table]
        if separator in ";\t|" and rng.random() < 0.5:
            lines = [line.replace(".", ",") for line in lines]
        for extra in rng.choice(["", "  ", "# a comment, 1.5", "% 2 3"], 2):
            lines.insert(rng.integers(len(lines) + 1), extra)
        text = str(rng.choice(["\n", "\r\n", "\r"])).join(lines)
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
        assert_array_equal(parse_table(text.encode(encoding)), table, repr(text))


def test_mutated_blurs(rng):
    accepted = 0
    for data in mutations(b"motion:12.5,-30", rng):
        text = data.decode("latin-1")
        try:
            blur = ParametricBlur.parse(text)
        except ValueError:
            continue
        length, angle = map(float, text.removeprefix("motion:").split(","))
        assert blur == ParametricBlur("motion", length, angle)
        assert blur.kernel().sum() == pytest.approx(1)
        accepted += 1
    assert 10 < accepted < 300


@pytest.mark.parametrize("numbers", ["12.5,-30", "+12.50, -30.", " 1.25e1,-3E1 "])
def test_a_blur_is_read_correctly_in_any_spelling(numbers):
    blur = ParametricBlur.parse(f"motion:{numbers}")
    assert (blur.kind, blur.size, blur.angle) == ("motion", 12.5, -30)


def test_mutated_exif(rng):
    tags = Image.Exif()
    tags.update({274: 6, 315: "A name", 0x8769: {0x9000: b"0232"}})
    for data in mutations(tags.tobytes(), rng):
        size = len(exif.PREFIX + data.removeprefix(exif.PREFIX))
        assert len(exif.without_previews(exif.reset_orientation(data)[0])) == size


@pytest.mark.parametrize("byte_order", "<>")
@pytest.mark.parametrize("orientation", range(1, 9))
def test_valid_exif_loses_its_orientation_and_nothing_else(
    byte_order, orientation, rng
):
    def encoded(orientation):
        tags = Image.Exif()
        tags.endian = byte_order
        tags.update({274: orientation, 0x8769: {0x9000: b"0232"}, **texts})
        return tags.tobytes() + padding

    text_tags = rng.choice([270, 271, 272, 305, 315], rng.integers(5), replace=False)
    texts = {int(tag): "x" * rng.integers(1, 30) for tag in text_tags}
    padding = bytes(int(rng.integers(9)))
    assert exif.reset_orientation(encoded(orientation)) == (encoded(1), orientation)
    assert exif.without_previews(encoded(orientation)) == encoded(orientation)


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_archive(path, members, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def stored_pixels(members):
    name = json.loads(members["project.json"])["picture"]["pixels"]
    return np.load(io.BytesIO(members[name]))


def places_in(node):
    for key in node if isinstance(node, dict) else range(min(2, len(node))):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places_in(node[key])


@pytest.mark.parametrize("path", PROJECTS, ids=lambda path: path.stem)
def test_mutated_projects(path, rng, tmp_path):
    members = members_of(path)
    odd = tmp_path / "odd.kzproj"
    refused = 0
    for _ in range(120):
        index = json.loads(members["project.json"])
        places = [*places_in(index)]
        node, key = places[rng.integers(len(places))]
        node[key] = ODD_VALUES[rng.integers(len(ODD_VALUES))]
        write_archive(odd, members | {"project.json": json.dumps(index)})
        try:
            pixels = read_project(odd).original.pixels
        except ValueError as error:
            assert "odd.kzproj" in str(error)
            refused += 1
        else:
            assert_array_equal(pixels, stored_pixels(members), strict=True)
    assert 0 < refused < 110


@pytest.mark.parametrize("path", PROJECTS, ids=lambda path: path.stem)
def test_a_project_is_read_correctly_however_it_is_packed(path, tmp_path):
    members = members_of(path)
    index = json.loads(members["project.json"])
    text = json.dumps(index | {"name": "Kä"}, indent=3, sort_keys=True)
    repacked = dict(reversed(members.items())) | {"project.json": text, "notes": "x"}
    write_archive(copy := tmp_path / "copy.kzproj", repacked, zipfile.ZIP_DEFLATED)
    projects = read_project(path), read_project(copy)
    assert [project.name for project in projects] == [index["name"], "Kä"]
    for project in projects:
        assert_array_equal(project.original.pixels, stored_pixels(members), strict=True)
        assert len(project.edits) == len(index.get("edits", [index]))
        assert project.preset == index["preset"]
