"""Running `kz` in a folder of sample pictures."""

import pytest

import kzengine as kz
from kzengine import cli
from kzengine.experiments import damage


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def mask(grey):
    """A mask of scratches. It is also saved, with its inverse and two pictures."""
    mask = damage.scratches((1, *grey.shape), 6)[0]
    for name, pixels in {
        "a.png": grey,
        "b.png": grey[::-1],
        "mask.png": mask,
        "inverse.png": ~mask,
    }.items():
        kz.write(name, pixels)
    return mask


@pytest.fixture
def run(capsys, mask):
    """run(command): the exit status, stdout and stderr of `kz`."""

    def run(command):
        try:
            code = cli.main(command.split())
        except SystemExit as ending:
            code = ending.code
        return code, *capsys.readouterr()

    return run
