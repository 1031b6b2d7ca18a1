"""The flags that several commands have."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Method(StrEnum):
    """The search methods."""

    AUTO = "auto"
    PAPER = "paper"


CellArgument = Annotated[str, typer.Argument(metavar="CELL", help="A cell file, or the name of an example.")]
SourceArgument = Annotated[
    str, typer.Argument(metavar="TABLE|CELL", help="A CSV or xlsx table, a cell file, or an example's name.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the files into this folder.")]
Export = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the table as .csv or .xlsx.")]
Seed = Annotated[int, typer.Option(help="It fixes the answer, unless a time limit ends the search.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", help="Seconds to search; the proof comes on top.")
]
WorkerCount = Annotated[
    int | None, typer.Option(min=1, max=256, metavar="N", help="Cores to use.  [default: all cores]")
]
MethodOption = Annotated[Method, typer.Option(case_sensitive=False, help="paper is the published algorithm.")]
