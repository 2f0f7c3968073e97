import sys

from .support.locations import libraries_first

if __name__ == "__main__":
    sys.path[:] = libraries_first(sys.path)
    from .cli import main

    sys.exit(main())
