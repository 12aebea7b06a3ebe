"""`python -m bifurcate` is the command line."""

from bifurcate.cli.main import main

if __name__ == "__main__":
    main(prog_name="bifurcate")
