"""`python -m experiments` is `wams`."""

from experiments.cli.app import main

if __name__ == "__main__":
    main()
