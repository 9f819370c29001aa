"""``python -m polefit_sk`` is the ``polefit`` command."""

import sys

from polefit_sk._cli import main

if __name__ == "__main__":
    sys.exit(main())
