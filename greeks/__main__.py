"""`python -m greeks` is the `greeks` command."""

from greeks.cli import main

if __name__ == "__main__":
    main()
