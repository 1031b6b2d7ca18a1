"""What is said of every answer."""

from api import wording
from optimizer.engine.answers import Answer

Block = str | wording.Table


def number(value: float | None, digits: int = 2) -> str:
    """Without trailing zeros, and with more digits if it is small; a dash for None."""
    if value is None:
        return "–"
    if 0 < abs(value) < 1 and digits:
        return f"{value:.{digits + 1}g}"
    text = f"{value:.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits else text


def search_line(result: Answer) -> str:
    """How the answer was found."""
    line = f"Method {result.method}, seed {result.seed}, {result.search_seconds:.2f} s of search"
    return line + ", stopped early" * result.interrupted + "."


def replay_blocks(result: Answer) -> list[Block]:
    """The KPIs of the answer's cell, if it has one."""
    if result.replay is None:
        return []
    return [wording.kpi_table({"In PyBullet": result.replay.kpis}), *wording.agent_lines(result.replay)]
