import sys

from kzengine.cli import main

sys.exit(main())
