"""`python -m kzgui`."""

import sys

from kzgui.app import main

sys.exit(main())
