from numpy.typing import ArrayLike

from kzengine.history import Record
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.reference import Reference
from kzengine.settings import Settings
from kzengine.stopping import StopReason


class Untouched:
    """A run that has ended before its first step, since the picture is best left as it
    is.
    """

    iteration = 0
    planned_steps = 1
    stop_reason = StopReason.FINISHED

    def __init__(
        self,
        source: NormalizedImage,
        settings: Settings,
        reference: ArrayLike | None,
        message: str = "The picture was left as it is",
    ) -> None:
        self.message = message
        self.resolved = settings
        self.answer = source.pixels.reshape(source.given_shape).copy()
        figures: tuple[float, ...] = ()
        if reference is not None:
            known = Reference(source, reference)
            figures = known.figures(known.squared_error(source.pixels))
        self.history = [Record(0, 0.0, 0.0, 0.0, 0.0, *figures)]

    def step(self, count: int = 1) -> None:
        """There is none to take."""

    def cancel(self) -> None:
        """There is nothing to stop."""
