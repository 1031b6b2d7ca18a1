"""The command line. It imports the twin only inside a command, so that `--help` is quick."""

from api.cli.commands import main

__all__ = ["main"]
