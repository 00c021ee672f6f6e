"""`kz experiment` reproduces the paper's section 5."""

import json

import numpy as np
import pytest

import kzengine as kz
from kzengine.experiments import catalogue


def experiment(run, command):
    code, out, _ = run(f"experiment {command} --trials 2 --json")
    assert code == 0
    return {method["name"]: method for method in json.loads(out)["methods"]}


def test_experiment_sparse(run):
    found = experiment(run, "sparse")
    assert found["Kaczmarz, random"]["trials"] == 2
    assert all(
        found[name]["relerr"] < 1e-6 for name in found.keys() - {"Linearized Bregman"}
    )


def test_experiment_inpaint_prints_its_figures_beside_the_published(run):
    lines = {
        line.split("  ")[0]: line.split()
        for line in run("experiment inpaint")[1].splitlines()
    }
    row = lines["Kaczmarz, batch 2000"]
    assert float(row[row.index("[76.17]") - 1]) > 76.17
    assert float(lines["TV"][3]) < 15


def test_experiment_tensor(run, monkeypatch):
    monkeypatch.setitem(
        catalogue.EXPERIMENTS,
        "tensor",
        lambda build=catalogue.tensor: build(rows=60, side=30),
    )
    found = experiment(run, "tensor")
    assert (
        found["Kaczmarz, cyclic"]["relerr"] < found["Kaczmarz, random"]["relerr"] < 0.1
    )


@pytest.mark.parametrize("name", ["deblur", "frames"])
def test_experiments_take_an_image(run, grey, name):
    kz.write("small.tif", np.stack([grey[:48, :48], grey[2:50, :48]]), frames=True)
    for method in experiment(run, f"{name} --image small.tif").values():
        assert method["curves"]["relerr"][-1] == method["relerr"]
        # With a batch of 20 the stepsize exceeds its bound, and a picture this small
        # diverges.
        assert (
            method["diverged"]
            if method["name"].endswith(" 20")
            else method["relerr"] < 0.25
        )
