"""Colours that do not rely on telling red from green (Okabe and Ito)."""

from twin.cell.model import Cell

INK, MUTED = "#1d2733", "#66727f"
ACCENT, ALERT, ASIDE = "#0072b2", "#d55e00", "#b9c1ca"
SERIES = (
    "#e69f00",
    "#56b4e9",
    "#3fbf9b",
    "#f0e442",
    "#cc79a7",
    "#a9a0e0",
    "#f08a4b",
)  # light enough to write on
_WORKERS = ("#e69f00", "#cc79a7", "#d55e00")
_ARMS = ("#0072b2", "#009e73", "#56b4e9")
PARTS = ("#d55e00", "#f0e442", "#009e73", "#cc79a7", "#56b4e9", "#8c5a2b", "#5b4b9e")


def agent_colours(cell: Cell) -> list[str]:
    """Warm for workers and cool for arms."""
    colours = []
    for index, agent in enumerate(cell.agents):
        family = _WORKERS if agent.human else _ARMS
        earlier = sum(bool(other.human) == bool(agent.human) for other in cell.agents[:index])
        colours.append(family[earlier % len(family)])
    return colours


def rgb(colour: str) -> tuple[int, int, int]:
    """From `#rrggbb`."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue
