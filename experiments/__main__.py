"""`python -m experiments` is `wams`."""

from wams_app.cli.app import main

if __name__ == "__main__":
    main()
