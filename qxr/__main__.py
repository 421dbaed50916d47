"""``python -m qxr``."""

from qxr.cli import main

if __name__ == "__main__":
    main()
