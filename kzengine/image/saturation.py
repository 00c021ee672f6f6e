"""The thresholds from which a pixel counts as clipped.

A clipped pixel is only a lower bound on the light that reached it, so it does not obey a
linear model of the blur. The thresholds differ for two reasons:

- Lossless storage leaves a clipped area at white. JPEG rings, and leaves it a few percent
  below white.
- A camera's tone curve is flat near white, so a level is lower in linear light than as
  an encoded value. Each `_LINEAR` threshold is its encoded one after a typical curve is
  undone, to two digits.
"""

CLIPPED = 0.995
"""As a share of white, for values that are taken as stored without loss."""

CLIPPED_JPEG, CLIPPED_JPEG_LINEAR = 0.96, 0.88
"""As shares of white, for a camera's JPEG. They are low enough to take in the ringing,
and suit a fit that must leave out every clipped pixel."""

CLIPPED_JPEG_STRICT, CLIPPED_JPEG_STRICT_LINEAR = 0.978, 0.93
"""Higher thresholds for a camera's JPEG, which take in fewer pixels that are merely
bright. They suit statistics, such as the share of the image that is clipped."""

CLIPPED_OF_MAXIMUM = 0.99
"""As a share of a plane's own maximum. It is for a mean of colours, which stays below
white where only some of the colours are clipped."""
