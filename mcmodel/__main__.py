import sys

from mcmodel.cli import main

sys.exit(main())
