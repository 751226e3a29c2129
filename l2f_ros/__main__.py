"""`python -m l2f_ros` is the `l2f` command."""

import sys

from l2f_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
