import sys

from flagfall.cli.main import main

sys.exit(main())
