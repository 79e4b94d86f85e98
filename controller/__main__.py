"""Runs the bundle that holds this package: `python -m controller` inside it, or `python BUNDLE`."""

import sys

if sys.version_info < (3, 11):  # noqa: UP036 - the car's Python is not checked by an installer
    print("error: the bundle is mismatched: it needs Python 3.11 or later", file=sys.stderr)
    sys.exit(2)
try:
    from controller.runtime.bundle.command import main
except Exception as error:  # the code that finds damage can be damaged itself
    print(f"error: the bundle is corrupt: its checks cannot be loaded ({error!r})", file=sys.stderr)
    sys.exit(2)

if __name__ == "__main__":
    sys.exit(main())
