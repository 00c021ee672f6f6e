"""The keys of `Picture.extras`: what a file may hold besides the fields of `Picture`.

A reader stores what it finds under these keys, with None for what it cannot keep. Each
format lists the keys that it holds, and `write` reports the others, so nothing is
dropped silently. A key is also the phrase in that report.
"""

XMP = "the XMP data"  # bytes
IPTC = "the IPTC data"  # bytes: the records alone
TEXT = "the text fields"  # a dict of strings
COMMENT = "the comment"  # bytes
DESCRIPTION = "the description"  # a string
GEO = "the GeoTIFF position"  # a list of [number, type, count, value]
NODATA = "the value for missing pixels"  # a string, as GDAL has it
DEPTH = "the bit depth"  # an int, if the samples do not fill their type
INTERVAL = "the frame interval"  # seconds between the time points of a series
TIMING = "the timing of each frame"  # a list of seconds
SPACES = "the codes of NIfTI's spaces"  # [qform code, sform code, qform]
OPTICS = "the microscope's settings"  # a dict: aperture, wavelengths, index
# True if the last value of `Picture.spacing` is a placeholder.
NO_Z_STEP = "the fact that the distance between its slices is unknown"
FITS_HEADER = "the FITS header"  # a string of cards
SKY = "the position on the sky"  # True while the header's WCS cards are valid
SOUND = "the sound"  # bytes: an MP4 file of the tracks alone
VIDEO_COLOURS = "the video's primaries and transfer curve"  # [matrix, primaries, curve]
PIXEL_SHAPE = "the shape of the pixels"  # [width, height]
