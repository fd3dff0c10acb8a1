"""`python -m quadrig` is the command line."""

from quadrig.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
