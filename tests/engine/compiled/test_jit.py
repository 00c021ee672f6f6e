"""The disk cache, and the fallback for when numba's private API changes."""

import gc
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from types import CodeType, FunctionType

import numba
import numpy as np
import pytest
from numba.core import caching, compiler, cpu, event
from numpy.testing import assert_allclose

import kzengine
from kzengine import compiled
from kzengine.compiled import jit

KERNELS = """
from kzengine.compiled import jit
from kzengine.compiled.vectors import load, splat, store

@jit.kernel
def update(x, y):
    _add_squares(x, y)
    return y[0]

@jit.subroutine
def _add_squares(x, y):
    store(y, 0, load(y, 0) + _half_square(load(x, 0)))

@jit.formula
def _half_square(vector):
    return splat(0.5) * vector * vector

@jit.kernel
def increment_and_fail(x):
    x[0] += 1
    raise ValueError
"""


def check_update(module):
    """Compare two calls with NumPy, and return whether the public API was used."""
    x = np.linspace(-2, 3, 8, dtype=np.float32)
    y = np.ones(8, np.float32)
    for calls in (1, 2):
        assert module["update"](x, y) == y[0]
        assert_allclose(y, 1 + calls * x**2 / 2, rtol=1e-6)
    return module["jit"]._with_public_api.cache_info().currsize > 0


@pytest.fixture(scope="module", autouse=True)
def with_numba_loaded():
    """numba imports much of itself at its first compilation, by the present names."""
    numba.njit(lambda x: x[0])(np.ones(1))


@pytest.fixture
def load(tmp_path, monkeypatch):
    """load(): import `jit` afresh, and return the globals of the module KERNELS."""
    (path := tmp_path / "kernels.py").write_text(KERNELS)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    listeners = event._registered["numba:compile"]
    monkeypatch.setitem(event._registered, "numba:compile", [*listeners])
    for module in (jit, jit.internals):
        monkeypatch.delitem(sys.modules, module.__name__)
        monkeypatch.delattr(compiled, module.__name__.rpartition(".")[2])
    return lambda: runpy.run_path(str(path), run_name=__name__)


@pytest.fixture
def rename(monkeypatch):
    """rename(name, package): rename it throughout, as a new release of numba might."""

    def rename(name, package="numba"):
        def renamed(code):
            return code.replace(
                co_names=tuple(f"{n}_new" if n == name else n for n in code.co_names),
                co_consts=tuple(
                    renamed(one) if isinstance(one, CodeType) else one
                    for one in code.co_consts
                ),
            )

        owners = [one for key, one in sys.modules.items() if key.startswith(package)]
        for one in gc.get_objects():
            if type(one) is FunctionType:
                if one.__globals__.get("__name__", "").startswith(package):
                    monkeypatch.setattr(one, "__code__", renamed(one.__code__))
            elif issubclass(type(one), type) and package in str(one.__module__):
                owners.append(one)
        for owner in (one for one in owners if name in vars(one)):
            monkeypatch.setattr(owner, f"{name}_new", vars(owner)[name], raising=False)
            monkeypatch.delattr(owner, name)
        if name in (flags := dict(compiler.Flags.options)):
            flags[f"{name}_new"] = flags.pop(name)
            monkeypatch.setattr(compiler.Flags, "options", flags)

    return rename


def test_the_installed_numba_needs_no_fallback(load, tmp_path):
    assert not check_update(load())
    assert [*tmp_path.rglob("*.nbc")]


@pytest.mark.parametrize(
    "name",
    [
        *("FunctionCache", "Listener", "_cache_file", "_source_stamp"),  # at import
        *("StarArgTuple", "unpack_tuple", "active_code_library", "ConfigStack"),
        *("no_compile", "compile_extra", "call_internal"),
    ],
)
def test_a_renamed_private_name_leads_to_the_public_api(name, rename, load, tmp_path):
    rename(name)
    assert check_update(load())
    assert not [*tmp_path.rglob("*.nbc")]  # numba's own stamp would let it go stale


def test_a_moved_private_module_leads_to_the_public_api(load, monkeypatch):
    with monkeypatch.context() as moved:
        moved.delattr(numba.core, "targetconfig")
        moved.setitem(sys.modules, "numba.core.targetconfig", None)
        module = load()
    assert check_update(module)


@pytest.mark.parametrize("option", ["_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"])
@pytest.mark.parametrize("when", ["decorating", "compiling"])
def test_a_refused_option_leads_to_the_public_api(option, when, load, monkeypatch):
    def strict_njit(njit=numba.njit, **options):
        if option in options:
            raise TypeError(option)
        return njit(**options)

    if when == "decorating":
        monkeypatch.setattr(numba, "njit", strict_njit)
    else:
        monkeypatch.setattr(cpu.CPUTargetOptions, option, None)
    assert check_update(load())


@pytest.mark.parametrize("name", ["_cache", "load_overload", "save_overload"])
def test_a_renamed_hook_of_the_cache_changes_no_result(name, rename, load):
    rename(name, "numba.core.dispatcher" if name == "_cache" else "numba")
    check_update(load())


def test_a_damaged_cache_is_replaced(load, tmp_path):
    check_update(load())
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:30])
    assert not check_update(load())
    assert index.stat().st_size > 30


def test_an_unwritable_cache_needs_no_fallback(load, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", refuse)
    assert not check_update(load())


def test_a_kernel_that_raises_is_not_run_twice(load):
    count = np.zeros(1)
    with pytest.raises(ValueError):
        load()["increment_and_fail"](count)
    assert count == 1


def test_cached_kernels_are_dropped_when_a_module_that_they_call_changes(tmp_path):
    package = shutil.copytree(
        Path(kzengine.__file__).parent,
        tmp_path / "kzengine",
        ignore=shutil.ignore_patterns("*.nb?"),
    )
    program = """
import numpy as np
from kzengine.compiled.edges import negative_divergence
negative_divergence(*np.zeros((3, 1, 2, 2)))
"""

    def hits():
        log = subprocess.check_output(
            [sys.executable, "-c", program],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_DEBUG_CACHE": "1"},
        )
        return log.count(b"data loaded from")

    assert [hits(), hits()] == [0, 1]
    with (package / "compiled" / "vectors.py").open("a") as module:
        module.write("# changed\n")
    assert hits() == 0
