"""`python -m kzengine.cli`, which is the same as `kz`."""

import sys

from kzengine.cli import main

sys.exit(main())
