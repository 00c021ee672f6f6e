"""Expanding a command's inputs, and pairing each with its output, mask and reference."""

import glob
import os
import tempfile
import unicodedata
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from kzengine.cli.console import tell
from kzengine.io.formats import check_writable, is_writable, name_for_result
from kzengine.io.picture import NotFrames, Picture
from kzengine.io.reading import pictures_in, read


@dataclass(frozen=True)
class Item:
    """One input of a command, a file or a folder of frames, and its output."""

    source: Path
    target: Path
    is_one_of_several: bool
    picture: Picture | None = None
    """The folder's frames, if they were already read to check that they have one size."""

    def matching_file(self, given: Path | None, what: str) -> Path | None:
        """Return this input's mask or reference, as `what` says.

        In a batch, a folder `given` is searched by the input's name. For a single
        input, the folder itself is returned, to be read as frames.
        """
        if given is None or not given.is_dir() or not self.is_one_of_several:
            return given
        files = pictures_in(given)
        stem = self.source.stem
        with_suffix = [f"{stem}{joint}{what}" for joint in "_-."]
        for names in ([self.source.name], [stem], with_suffix):
            found = [path for path in files if path.name in names or path.stem in names]
            if len(found) > 1:
                raise ValueError(f"both {found[0]} and {found[1]} could be its {what}")
            if found:
                return found[0]
        raise ValueError(f"{given} has no {what} of that name")

    def side_output(self, given: Path | None) -> Path | None:
        """Return the path of an extra output. In a batch it is prefixed by the result's
        name.
        """
        if given is None or not self.is_one_of_several:
            return given
        return given.with_name(f"{self.target.name}-{given.name}")


def items(options: Namespace) -> list[Item]:
    """Pair each input with its output, and raise every error that can be found before
    restoring.
    """
    output = Path(options.output)
    to_folder = output.is_dir() or options.output.endswith(("/", os.sep))
    may_be_folder = to_folder or not (output.is_file() or is_writable(output))
    given = [path for pattern in options.inputs for path in _expand_wildcards(pattern)]
    pictures: dict[Path, Picture | None] = {}
    for one in given:
        # Keep only the last folder's frames in memory.
        pictures = dict.fromkeys(pictures) | _expand_folder(one, options, may_be_folder)
    sources = list(pictures)
    is_batch = len(given) > 1 or sources != given
    if not is_batch and not to_folder:
        check_writable(output)
        if not output.resolve().parent.is_dir():
            raise OSError(f"cannot write {output}: its folder does not exist")
        return [Item(sources[0], output, False)]
    if not may_be_folder or output.is_file():
        raise ValueError(
            f"several inputs need a folder to go to, not the file {output}"
        )
    _refuse_clashes(sources, output)
    output.mkdir(parents=True, exist_ok=True)
    return [
        Item(source, output / name_for_result(source), is_batch, pictures[source])
        for source in sources
    ]


def _refuse_clashes(sources: list[Path], output: Path) -> None:
    """Raise a ValueError if two results would be one file in the folder `output`."""
    alike: dict[str, list[Path]] = {}
    for source in sources:
        name = name_for_result(source)
        earlier = alike.setdefault(unicodedata.normalize("NFC", name).casefold(), [])
        for other in earlier:
            if _are_same_file(output, name, name_for_result(other)):
                raise ValueError(
                    f"{other} and {source} would both be saved as {output / name}"
                )
        earlier.append(source)


def _are_same_file(folder: Path, name: str, other: str) -> bool:
    """Tell whether two names would be one file in a folder, which need not exist yet.

    Windows, macOS and most memory cards treat a.PNG as a.png, so the file system is
    probed.
    """
    if name == other:
        return True
    nearest = next(one for one in (folder, *folder.absolute().parents) if one.is_dir())
    with tempfile.TemporaryDirectory(prefix=".kz-", dir=nearest) as probe:
        Path(probe, name).touch()
        return Path(probe, other).exists()


def _expand_wildcards(pattern: Path) -> list[Path]:
    """Expand wildcards, which the shells of Windows leave to the program.

    Brackets are literal in a folder that exists, or if they match nothing as a pattern.
    """
    if pattern.exists():
        return [pattern]
    folder = next((one for one in pattern.parents if one.is_dir()), None)
    if folder is None:
        return [pattern]
    rest = str(pattern.relative_to(folder))
    for variant in (rest, rest.replace("[", "[[]")):
        if names := glob.glob(variant, root_dir=folder):  # noqa: PTH207
            return [folder / name for name in sorted(names)]
    return [pattern]


def _expand_folder(
    source: Path, options: Namespace, may_be_folder: bool
) -> dict[Path, Picture | None]:
    """Return a folder's pictures, or the folder itself if it is to be read as frames."""
    if not source.is_dir():
        return {source: None}
    folders = sorted(path.name for path in source.iterdir() if path.is_dir())
    if skipped := [name for name in folders if not name.startswith(".")]:
        tell(source, f"Its subfolders are left out: {', '.join(skipped)}.")
    pictures = pictures_in(source)
    if pictures and options.each:
        return dict.fromkeys(pictures)
    frames = None
    if pictures and may_be_folder:
        try:
            frames = read(source, variable=options.variable, axes=options.axes)
        except NotFrames:
            return dict.fromkeys(pictures)
        except (ValueError, OSError):
            pass  # the error is reported when the folder is read again to be restored
    if len(pictures) > 1:
        advice = "To restore its pictures one by one, add --each."
        tell(source, f"Read as {len(pictures)} frames. {advice}")
    return {source: frames}


def refuse_overwriting(
    outputs: Sequence[Path | None], inputs: Sequence[Path | str | None]
) -> None:
    """Raise a ValueError if an output is an input, or a picture in an input folder."""
    present = [Path(path) for path in inputs if path and Path(path).exists()]
    for output in (path for path in outputs if path and path.exists()):
        groups = (pictures_in(path) if path.is_dir() else [path] for path in present)
        if any(output.samefile(one) for group in groups for one in group):
            raise ValueError(f"{output} is an input; add --force to overwrite it")
