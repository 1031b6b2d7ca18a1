"""Has every kernel compiled or loaded before a clock starts or workers are spawned."""

from functools import cache

from twin.cell.files import parse_cell
from twin.cell.model import Cell, Safety
from twin.simulation import Twin


def rehearsal_cell() -> Cell:
    """A small cell that takes every kernel: an arm and a worker share a jig, and the worker walks."""
    box = {"size": [0.1, 0.1, 0.04]}
    move = {"task": "pick_place", "part": "part"}
    return parse_cell(
        {
            "fixtures": [{"name": "bench", "size": [1.6, 0.9, 0.9], "at": [0, 0, 0]}],
            "agents": [
                {"name": "worker", "human": {}, "at": [0, -0.65, 0], "yaw": 90},
                {"name": "arm", "robot": "ur5e", "at": [0, 0.35, 0.9], "speed": 1},
            ],
            "resources": [
                box | {"name": "bin", "at": [0.4, 0, 0.9], "move": {"x": [0.2, 0.5]}},
                box | {"name": "jig", "at": [0, -0.2, 0.9]},
                box | {"name": "rack", "at": [2, -1.2, 0.9]},
            ],
            "parts": [{"name": "part", "size": [0.03, 0.03, 0.03], "mass": 0.1}],
            "operations": [
                move | {"name": "load", "from": "bin", "to": "jig", "by": "arm"},
                move | {"name": "store", "from": "jig", "to": "rack", "by": "worker", "after": "load"},
                {"name": "check", "task": "work", "at": "rack", "duration": 1, "by": "worker"},
            ],
        }
    )


@cache
def warm_up(*, guarded: bool = False) -> None:
    """Takes some tenths of a second once the kernels are on disk. `guarded` adds those of `safety`."""
    cell = rehearsal_cell()
    Twin(cell.model_copy(update={"safety": Safety(mode="ssm")}) if guarded else cell).run(engine="fast")
