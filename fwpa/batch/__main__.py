import sys

from fwpa.cli.main import main

sys.exit(main(["batch", *sys.argv[1:]]))
