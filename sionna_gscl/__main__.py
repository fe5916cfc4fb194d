"""`python -m sionna_gscl` runs the command."""

import sys

from sionna_gscl.cli import main

if __name__ == "__main__":
    sys.exit(main())
