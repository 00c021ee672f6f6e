"""The names of all that a file may hold besides its pixels and the fields of `Picture`.

A reader puts what it finds into `Picture.extras`, with None for what it cannot keep. A
format lists the names that it holds, and `write` reports all others. So nothing is
dropped without a word.
"""

XMP = "the XMP data"  # bytes
IPTC = "the IPTC data"  # bytes: the records alone
TEXT = "the text fields"  # a dict of strings
COMMENT = "the comment"  # bytes
DESCRIPTION = "the description"  # a string
GEO = "the GeoTIFF position"  # a list of [number, type, count, value]
NODATA = "the value for missing pixels"  # a string, as GDAL has it
DEPTH = "the bit depth"  # of samples that do not fill their type
INTERVAL = "the frame interval"  # seconds between the moments of a time series
TIMING = "the timing of each frame"  # a list of seconds
SPACES = "the codes of NIfTI's spaces"  # [qform code, sform code, qform]
OPTICS = "the microscope's settings"  # a dict: aperture, wavelengths, index
# True if `Picture.spacing` ends in a mere stand-in.
NO_Z_STEP = "the fact that the distance between its slices is unknown"
FITS_HEADER = "the FITS header"  # a string of cards
SKY = "the position on the sky"  # True while the header's cards for that still hold
SOUND = "the sound"  # bytes: an MP4 file of the tracks alone
VIDEO_COLOURS = "the video's primaries and transfer curve"  # [matrix, primaries, curve]
PIXEL_SHAPE = "the shape of the pixels"  # [width, height]
