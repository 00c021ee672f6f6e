"""What the command line shows while it works, and when it fails."""

import sys
import threading
from pathlib import Path

from kzengine import compiled
from kzengine.algorithms.run import Run
from kzengine.algorithms.stopping import StopReason
from kzengine.runtime.arrays import Array

FAILURES = (ValueError, OSError, MemoryError)


def tell(subject: object, *sentences: str) -> None:
    for sentence in sentences:
        print(f"{subject}: {sentence}")


def complain(problem: object) -> None:
    is_memory = isinstance(problem, MemoryError)
    text = "there is not enough memory for this" if is_memory else str(problem)
    print("kz:", " ".join(text.splitlines()), file=sys.stderr)


def announce_preparing() -> None:
    """On a terminal, explain the wait if this is the first use after installing."""

    def wait_and_say() -> None:
        compiled.preparing.wait()
        print(f"\r{compiled.PREPARING}.", file=sys.stderr)

    if sys.stderr.isatty():
        threading.Thread(target=wait_and_say, daemon=True).start()


def run_with_progress(run: Run, label: str) -> None:
    """Step to the end, with a progress bar if stderr is a terminal."""
    from tqdm import tqdm

    total = run.planned_steps
    with tqdm(total=total, desc=label, disable=None, leave=False, unit="step") as bar:
        while run.stop_reason is None:
            run.step(max(1, total // 200))
            bar.total = run.planned_steps
            bar.update(run.iteration - bar.n)


def run_and_report(run: Run, target: Path) -> Array:
    """Step a run to its end, say how it went, and return its answer."""
    run_with_progress(run, target.name)
    if run.stop_reason is StopReason.DIVERGED:
        raise ValueError(f"{run.message}. Nothing was saved")
    last = run.history[-1]
    outcome = f"{run.message} ({run.method}), {last.seconds:.1f} s"
    if last.psnr is not None:
        outcome += f", PSNR {last.psnr:.2f} dB"
    if last.relerr is not None:
        outcome += f", RelErr {last.relerr:.3g}"
    tell(target, outcome, *run.notes)
    return run.answer
