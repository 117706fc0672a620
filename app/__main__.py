"""Lets `python -m foredose` stand for the `foredose` command."""

from foredose.cli import main

if __name__ == "__main__":
    main()
