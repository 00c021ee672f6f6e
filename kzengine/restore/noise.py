import numpy as np

from kzengine.restore.source import Source
from kzengine.tiles import Tile

_SIDE, _WINDOWS = 256, 4  # windows along each axis


def estimate_noise(source: Source) -> float:
    """The noise's standard deviation, from the median of a high-pass that little of a blurred picture gets through."""
    frames, height, width, _ = source.shape
    rows, columns = (
        [slice(start, start + _SIDE) for start in np.linspace(0, max(0, side - _SIDE), count).astype(int)]
        for side in (height, width)
        for count in [min(_WINDOWS, -(-side // _SIDE))]
    )
    found = []
    for index, (row, column) in enumerate((row, column) for row in rows for column in columns):
        frame = (frames // 2 + index) % frames
        window = source.read(Tile(slice(frame, frame + 1), row, column))[0]
        detail = np.diff(np.diff(window, 2, axis=0), 2, axis=1) / 6
        centres = window[1:-1, 1:-1]
        found.append(np.abs(detail[(centres > 0) & (centres < 1)]))  # clipping hides noise
    sizes = np.concatenate(found)
    if not sizes.size:
        return 0.0
    # The median of rounded pixels moves in coarse steps; the mean of its neighbourhood does not.
    low, high = int(0.3 * sizes.size), int(0.7 * sizes.size)
    return float(np.partition(sizes, [low, high])[low : high + 1].mean() / 0.6868)
