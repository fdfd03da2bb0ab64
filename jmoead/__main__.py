"""`python -m jmoead` is the `jmoead` command."""

from jmoead.cli import main

if __name__ == "__main__":
    main()
