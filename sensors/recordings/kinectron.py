"""Kinectron's JSON: an array with an object for each body frame."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sensors.frames import JOINT_NAMES, TRACKED, Body, body_of
from sensors.recordings.recording import Recording, Sighting, gathered
from userfiles import Fault, InputError
from userfiles.text import open_text

_BLOCK = 1_000_000  # characters that are read ahead; no frame is as long
_BETWEEN = re.compile(r"[\s,\[\]]*")
_FIX = "Each entry needs `record_timestamp` in ms, and 25 `joints` with cameraX, cameraY and cameraZ."


def open_json(path: Path) -> Recording:
    """An entry is one body, or has several as `bodies`."""
    notes: list[str] = []
    return Recording(
        path, "Kinectron JSON", lambda: gathered(_sightings(path, notes), path, has_ids=True), notes=notes
    )


def _sightings(path: Path, notes: list[str]) -> Iterator[Sighting]:
    for number, (line, entry) in enumerate(_entries(path, notes), 1):
        try:
            time = float(entry["record_timestamp"]) / 1000
            bodies = [_body(own) for own in entry.get("bodies", [entry]) if own.get("tracked", True)]
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError(Fault(f"entry {number} is no body frame", _FIX, str(path), line)) from None
        yield from (Sighting(line, time, body) for body in bodies or [None])


def _body(entry: dict[str, Any]) -> Body | None:
    rows = [
        (own["cameraX"], own["cameraY"], own["cameraZ"], own.get("trackingState", TRACKED))
        for own in entry["joints"]
    ]
    joints = np.array(rows, dtype=float).reshape(len(JOINT_NAMES), 4)
    return body_of(int(entry.get("trackingId") or entry.get("bodyIndex", 0)), joints)


def _entries(path: Path, notes: list[str]) -> Iterator[tuple[int, Any]]:
    """Each with the line on which it begins."""
    decoder, text, place, line = json.JSONDecoder(), "", 0, 1
    with open_text(path) as file:
        while True:
            if len(text) - place < _BLOCK and (more := file.read(_BLOCK)):
                text, place = text[place:] + more, 0
            start = between.end() if (between := _BETWEEN.match(text, place)) else place
            line += text.count("\n", place, start)
            if start == len(text) == place:
                return
            if (place := start) == len(text):
                continue
            try:
                entry, place = decoder.raw_decode(text, start)
            except (ValueError, RecursionError) as error:
                if len(text) - start < _BLOCK // 50 and not text.rstrip().endswith("]") and start:
                    notes[:] = ["The last entry is cut off, and is left out."]
                    return
                raise InputError(
                    Fault(f"this is not JSON ({getattr(error, 'msg', 'too deep')})", _FIX, str(path), line)
                ) from None
            yield line, entry
            line += text.count("\n", start, place)
