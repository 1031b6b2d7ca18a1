"""The example cells that ship with cotwin."""

from pathlib import Path

EXAMPLES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}
DEMO = "stop_button"
