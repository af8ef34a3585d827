"""The `survcdf` command, reached through this package so that shadowing is reported."""

from service.cli import main

if __name__ == "__main__":
    main()
