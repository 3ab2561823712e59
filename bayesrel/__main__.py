"""Run the command as ``python -m bayesrel``."""

from bayesrel.cli.app import main

if __name__ == "__main__":
    main()
