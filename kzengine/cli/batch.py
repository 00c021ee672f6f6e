"""Which files a command reads, and which belong to each of them."""

import glob
import os
import tempfile
import unicodedata
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from kzengine.cli.console import tell
from kzengine.io.formats import check_writable, is_writable, name_for_result
from kzengine.io.picture import NotFrames, Picture
from kzengine.io.reading import pictures_in, read


@dataclass(frozen=True)
class Item:
    source: Path
    target: Path
    is_one_of_several: bool
    picture: Picture | None = None
    """The source, if it had to be read to learn that it is frames."""

    def own(self, given: Path | None, what: str) -> Path | None:
        """Find its mask or reference. For a lone input, a folder of them is frames."""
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
        if given is None or not self.is_one_of_several:
            return given
        return given.with_name(f"{self.target.name}-{given.name}")


def items(options: Namespace) -> list[Item]:
    """Pair each input with its output, and refuse all that can be before any work."""
    output = Path(options.output)
    to_folder = output.is_dir() or options.output.endswith(("/", os.sep))
    may_be_folder = to_folder or not (output.is_file() or is_writable(output))
    given = [path for pattern in options.inputs for path in _matching(pattern)]
    pictures: dict[Path, Picture | None] = {}
    for one in given:
        # Only the last stays in memory.
        pictures = dict.fromkeys(pictures) | _unfolded(one, options, may_be_folder)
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
            if _are_one_name(output, name, name_for_result(other)):
                raise ValueError(
                    f"{other} and {source} would both be saved as {output / name}"
                )
        earlier.append(source)


def _are_one_name(folder: Path, name: str, other: str) -> bool:
    """Tell whether two names would be one file in a folder, which need not exist yet.

    Windows, macOS and most memory cards take a.PNG for a.png, so the disk is asked.
    """
    if name == other:
        return True
    nearest = next(one for one in (folder, *folder.absolute().parents) if one.is_dir())
    with tempfile.TemporaryDirectory(prefix=".kz-", dir=nearest) as trial:
        Path(trial, name).touch()
        return Path(trial, other).exists()


def _matching(pattern: Path) -> list[Path]:
    """Expand wildcards, which Windows leaves to the program.

    Brackets are part of a name if such a folder exists, or if they match nothing else.
    """
    if pattern.exists():
        return [pattern]
    folder = next((one for one in pattern.parents if one.is_dir()), None)
    if folder is None:
        return [pattern]
    rest = str(pattern.relative_to(folder))
    for reading in (rest, rest.replace("[", "[[]")):
        if names := glob.glob(reading, root_dir=folder):  # noqa: PTH207
            return [folder / name for name in sorted(names)]
    return [pattern]


def _unfolded(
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
            pass  # reported when it is read for its run
    if len(pictures) > 1:
        advice = "To restore its pictures one by one, add --each."
        tell(source, f"Read as {len(pictures)} frames. {advice}")
    return {source: frames}
