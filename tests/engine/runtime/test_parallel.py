"""The limit on BLAS's threads."""

import threading
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_info

from kzengine.runtime.parallel import serial_blas


def blas_threads():
    return {
        library["num_threads"]
        for library in threadpool_info()
        if library["user_api"] == "blas"
    }


def test_blas_is_serial_for_any_thread_and_free_once_the_last_has_left():
    with serial_blas:
        pass
    free, entered, alone = blas_threads(), threading.Event(), threading.Event()

    def outlast():
        with serial_blas:
            entered.set()
            alone.wait()
            return blas_threads()

    with ThreadPoolExecutor(1) as other:
        with serial_blas:
            overlapping = other.submit(outlast)
            entered.wait()
        alone.set()
        assert overlapping.result() == other.submit(outlast).result() == {1}
    assert blas_threads() == free
