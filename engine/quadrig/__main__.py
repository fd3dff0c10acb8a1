"""`python -m quadrig` is the command line."""

from quadrig.cli.main import program

if __name__ == "__main__":
    program()
