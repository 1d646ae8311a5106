"""`python -m cartera` is the `cartera` command."""

import sys

from cartera.cli import main

sys.exit(main())
