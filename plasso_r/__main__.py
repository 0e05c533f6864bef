import sys

from plasso_r.cli import main

if __name__ == "__main__":
    sys.exit(main())
