"""The routes to which `cotwin record --to` streams. Each recording is a file in COTWIN_HOME."""

import os
import re
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from api.service.models import Accepted
from sensors.frames import LONGEST_GAP
from sensors.recordings import own
from userfiles import Fault, InputError

routes = APIRouter(prefix="/recordings")
_appending = threading.Lock()


class NewRecording(BaseModel):
    """Where its frames come from."""

    source: str = Field("", max_length=200)
    synthetic: bool = False


class Frames(BaseModel):
    """Those that are no later than the recording's last are dropped, so a batch can be sent again."""

    frames: list[dict[str, Any]] = Field(description="each as a line of a recording has it")


class Presence(BaseModel):
    """What a recording's sensor sees now."""

    id: str
    time: float | None = Field(description="s, of the last frame")
    people: int | None = Field(description="null if that is unknown: the sensor or its link is silent")


def _folder() -> Path:
    return Path(os.environ.get("COTWIN_HOME") or Path.home() / ".local" / "share" / "cotwin") / "recordings"


def _path(identity: str) -> Path:
    if not re.fullmatch(r"[0-9a-f]{32}", identity) or not (path := _folder() / f"{identity}.jsonl").is_file():
        raise HTTPException(404, "There is no such recording.")
    return path


@routes.post("", status_code=201)
def create_recording(body: NewRecording) -> Accepted:
    """Starts a recording."""
    identity = uuid.uuid4().hex
    try:
        own.Writer(_folder() / f"{identity}.jsonl", body.source, is_synthetic=body.synthetic).close()
    except InputError as error:
        raise HTTPException(507, f"The recording {error.faults[0].cause}.") from None
    return Accepted(id=identity)


@routes.post("/{id}/frames")
def add_frames(id: str, body: Frames) -> Presence:
    """Answers once they are on the disk."""
    path, frames = _path(id), []
    for number, data in enumerate(body.frames):
        try:
            frames.append(own.parse_frame(data))
        except ValueError as error:
            raise InputError(Fault(str(error), field=f"frames.{number}")) from None
    try:
        with _appending:
            own.append(path, frames)
    except OSError as error:
        raise HTTPException(507, f"The recording cannot be written ({error.strerror}).") from None
    return read_presence(id)


@routes.get("/{id}")
def read_presence(id: str) -> Presence:
    """How many people are in view."""
    path = _path(id)
    last = own.last_frame(path)
    is_fresh = time.time() - path.stat().st_mtime <= LONGEST_GAP
    people = len(last.bodies) if last and last.bodies is not None and is_fresh else None
    return Presence(id=id, time=last.time if last else None, people=people)


@routes.get("/{id}/file", response_class=Response)
def download_recording(id: str) -> StreamingResponse:
    """The recording as far as it has got, which every command reads."""
    path = _path(id)

    def blocks() -> Iterator[bytes]:
        with path.open("rb") as file:
            yield from iter(lambda: file.read(1 << 20), b"")

    return StreamingResponse(blocks(), media_type="application/jsonl")
