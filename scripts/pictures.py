"""Make the README's animation and the screenshots of the docs, from real runs on free
pictures. Needs a display.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from PySide6.QtCore import QEventLoop, QSettings, QTimer

import kzengine as kz
from kzengine.blur.kernels import as_kernel
from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage, pictures
from kzengine.runtime.arrays import Array
from kzgui.model import samples
from kzgui.model.commands import viewing
from kzgui.shell import startup
from kzgui.shell.window import Window
from kzgui.widgets.canvas.display import from_qimage

FOLDER = Path(__file__).resolve().parent.parent / "assets" / "screenshots"


def pause(milliseconds: int) -> None:
    """Process Qt's events for this long."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def finish(window: Window) -> None:
    """Wait until the workspace has ended its work, and has drawn the result."""
    while window.pages.workspace and not window.pages.workspace.background.idle:
        pause(50)
    pause(400)


def shot(window: Window) -> Image.Image:
    return Image.fromarray(from_qimage(window.grab().toImage()))


def save_shot(window: Window, name: str) -> None:
    shot(window).save(FOLDER / f"{name}.png", optimize=True)


def animation(window: Window) -> None:
    """Deblur a sample, with one frame of the animation for every few steps."""
    workspace = window.pages.home
    window.pages.show_document(samples.blurred(), for_study=True)
    finish(window)
    frames = [shot(window)]
    workspace.step()
    while workspace.busy:
        pause(700)
        frames.append(shot(window))
        for _ in range(6 if workspace.busy else 0):
            workspace.step()
    durations = [1200, *[300] * (len(frames) - 2), 2500]
    frames[0].save(
        FOLDER / "restoring.webp",
        save_all=True,
        append_images=frames[1:],
        duration=durations,
        quality=85,
    )


def screenshots(window: Window) -> None:
    workspace = window.pages.home
    workspace.editor.undo()
    workspace.sweep({"lam": [0.05, 0.1, 0.2, 0.5, 1.0, 2.0]})
    finish(window)
    workspace.set_diagnostic("residual")
    finish(window)
    save_shot(window, "compare")
    workspace.set_diagnostic(None)
    for name, sample in (("deblur", samples.blurred), ("inpaint", samples.scratched)):
        workspace.docks.arrange(for_study=False)
        window.pages.show_document(sample())
        workspace.restore()
        finish(window)
        workspace.editor.choose(viewing.set_mode, "split")
        finish(window)
        save_shot(window, name)
    window.pages.open_lesson("projections")
    assert window.pages.lesson is not None
    window.pages.lesson.turn_to(2)
    finish(window)
    save_shot(window, "lesson")


def kinds_of_blur() -> None:
    """Show one photograph with a point of light under four kinds of PSF."""
    time = np.linspace(0, 1, 400)
    path = 6 * np.sin(5 * time), 14 * time**2 - 7
    shake, *_ = np.histogram2d(*path, 17, [(-8.5, 8.5)] * 2)
    kernels: dict[str, Array] = {
        "Straight motion": ParametricBlur("motion", 15, 30).kernel(),
        "Out of focus": ParametricBlur("disk", 5).kernel(),
        "Soft": ParametricBlur("gaussian", 2.5).kernel(),
        "Camera shake": as_kernel(shake),
    }
    sheet = Image.new("L", (244 * len(kernels) - 4, 262), "white")
    for place, (name, kernel) in enumerate(kernels.items()):
        scene = pictures.photo("camera")[:, 90:330, 110:350] / 255
        scene[0, 170, 40] = 0.8 / kernel.max()  # a point of light on the dark coat
        blurred = damage.blurred(scene, kernel)[0, ..., 0]
        sheet.paste(
            Image.fromarray(np.uint8(255 * blurred.clip(0, 1))), (244 * place, 22)
        )
        ImageDraw.Draw(sheet).text(
            (244 * place + 2, 2), name, "black", ImageFont.load_default(15)
        )
    sheet.save(FOLDER / "blurs.png", optimize=True)


def before_and_after() -> None:
    """Show one pair of pictures for each task, at the default settings.

    The damage is simulated, so that the photographs can be free ones.
    """
    coffee = pictures.photo("coffee")[:, 40:360, 130:450]
    cracks = damage.scratches(coffee.shape, 7)
    scratched = damage.erased(coffee, cracks, 1)
    shaken = damage.noisy(
        damage.blurred(
            pictures.photo("astronaut"), ParametricBlur("motion", 15, 30).kernel()
        ),
        0.005,
    )
    noisy = damage.noisy(pictures.photo("chelsea")[:, :, 60:380], 0.06)
    face = np.s_[:, :320, 70:390]
    pairs = {
        "Repair": (scratched, kz.inpaint(scratched, cracks, frames=True).image),
        "Deblur, blur unknown": (
            shaken[face],
            kz.deblur(shaken, "auto", frames=True).image[face],
        ),
        "Denoise": (noisy, kz.denoise(noisy, frames=True).image),
    }
    sheet = Image.new("RGB", (324 * len(pairs) - 4, 626), "white")
    for place, (name, pair) in enumerate(pairs.items()):
        ImageDraw.Draw(sheet).text(
            (324 * place + 2, 2), name, "black", ImageFont.load_default(15)
        )
        for line, pixels in enumerate(pair):
            sheet.paste(
                Image.fromarray(pixels[0, :300]), (324 * place, 22 + 304 * line)
            )
    sheet.save(FOLDER / "before-after.webp", quality=90)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    QSettings.setPath(
        QSettings.Format.NativeFormat,
        QSettings.Scope.UserScope,
        os.environ["KZ_DATA_DIR"],
    )
    application = startup.application()
    startup.warm_up()
    window = Window()
    window.resize(1280, 720)
    window.show()
    animation(window)
    screenshots(window)
    kinds_of_blur()
    before_and_after()
    window.pages.home.editor.mark_saved(window.pages.home.editor.revision)
    window.close()
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["KZ_DATA_DIR"]:
        main()
