"""`python -m experiments.run` is `wams run`."""

import sys

from wams_app.cli.app import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
