"""`python -m pqglu`, the same program as `pqglu`."""

import sys

from pqglu.cli import main

if __name__ == "__main__":
    sys.exit(main())
