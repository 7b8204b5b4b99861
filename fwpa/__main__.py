import sys

from fwpa.cli.main import main

sys.exit(main())
