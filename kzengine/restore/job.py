"""A restoration as data, which the window, the command line and the project file pass around."""

from dataclasses import dataclass, field

from kzengine.arrays import Array
from kzengine.history import Record
from kzengine.restore.deblurring import deblur_outlook, deblurring
from kzengine.restore.inpainting import inpaint_outlook, inpainting
from kzengine.restore.kernels import as_kernel
from kzengine.restore.relay import Relay
from kzengine.restore.restoration import Restoration, check_preset
from kzengine.restore.source import Source
from kzengine.settings import Outlook, Settings
from kzengine.stopping import StopReason

TASKS = ("inpaint", "deblur")


@dataclass(frozen=True, eq=False)
class Job:
    task: str
    pixels: Array
    """(frames, height, width, channels)."""
    damage: Array
    """The mask or the kernel."""
    preset: str = "fast"
    settings: Settings = field(default_factory=Settings)
    reference: Array | None = None

    def outlook(self) -> Outlook:
        source = Source(self.pixels, True, self.damage if self.task == "inpaint" else None)
        check_preset(self.preset, source.shape)
        if self.task == "inpaint":
            return inpaint_outlook(source, self.preset, self.settings)
        return deblur_outlook(source, as_kernel(self.damage, source.shape[1:3]), self.preset, self.settings)

    def start(self) -> Restoration | Relay:
        begin = inpainting if self.task == "inpaint" else deblurring
        return begin(self.pixels, self.damage, self.preset, True, reference=self.reference, **self.settings.given())


@dataclass(frozen=True, eq=False)
class FinishedJob:
    job: Job
    image: Array
    history: list[Record]
    stop_reason: StopReason
    message: str
    settings: Settings
    """With the automatic values filled in."""
    iterations: int

    def repeat(self) -> Array:
        """The same picture again, also if the run was stopped by hand."""
        restoration = self.job.start()
        restoration.step(self.iterations)
        return restoration.answer if self.stop_reason is StopReason.STOPPED else restoration.result().image
