"""`python -m benders`."""

import sys

from benders._cli import main

if __name__ == "__main__":
    sys.exit(main())
