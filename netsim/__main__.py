"""Lets `python -m netsim` start the command line."""

from netsim.cli import main

if __name__ == "__main__":
    main()
