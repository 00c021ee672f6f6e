"""What was measured: one file for each kind of constraint."""

from kzengine.systems.base import System
from kzengine.systems.convolution import Convolution
from kzengine.systems.entries import Entries
from kzengine.systems.rows import InnerProducts, Rows
from kzengine.systems.slices import Slices

__all__ = ["Convolution", "Entries", "InnerProducts", "Rows", "Slices", "System"]
