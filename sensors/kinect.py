"""The Kinect v2, through pykinect2.

That package was last released in 2015 and no longer imports. Its two modules are mended in memory as
they load, so the installed files stay as they are.
"""

import ctypes
import importlib.util
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sensors.frames import JOINT_NAMES, Body, Frame, body_of
from userfiles import Fault, InputError

SILENCE = 0.25  # s without a new frame after which nothing is known
_POLL = 0.004  # s
_NEEDED = (
    "It needs Windows, Microsoft's Kinect 2.0 runtime and the package pykinect2. On that PC, "
    "`cotwin record` writes a file, or streams to this one with --to."
)
_MENDS = (
    (r"^assert sizeof\(tagSTATSTG\).*", ""),  # it expects 32-bit pointers
    (r"^from comtypes import _check_version.*", ""),  # newer comtypes refuse the empty version
    (r"^import numpy\.distutils.*", ""),  # gone with Python 3.12, and only the assertion used it
    (r"sysinfo\.platform_bits", "(8 * ctypes.sizeof(ctypes.c_void_p))"),
    (r"^import comtypes\b[ \t]*$", "import comtypes, comtypes.hresult"),
    (r"\btime\.clock\b", "time.perf_counter"),
    (r"\bnumpy\.object\b", "object"),  # its reader swallows the error, and no body ever comes
    (r"ctypes\.pythonapi\.PyObject_AsWriteBuffer", "lambda *_: -1"),  # for pictures; gone with Python 3.13
)


def _load(name: str) -> Any:
    """One of the package's modules, mended."""
    package = importlib.util.find_spec("pykinect2")
    if package is None or not package.submodule_search_locations:
        raise ImportError("pykinect2 is not installed")
    path = Path(next(iter(package.submodule_search_locations)), f"{name}.py")
    source = path.read_text(encoding="latin-1").removeprefix("\xef\xbb\xbf")
    for broken, mended in _MENDS:
        source = re.sub(broken, mended, source, flags=re.MULTILINE)
    module = ModuleType(f"pykinect2.{name}")
    exec(compile(source, str(path), "exec"), module.__dict__)
    sys.modules[f"pykinect2.{name}"] = module
    setattr(importlib.import_module("pykinect2"), name, module)
    return module


class Kinect:
    """The sensor as a `Source`. Its time is that at which a frame is seen, in s from the start.

    Raises:
        InputError: This system cannot run it.
    """

    def __init__(self) -> None:
        if not hasattr(ctypes, "windll"):
            raise InputError(Fault("a Kinect cannot be read on this system", _NEEDED))
        try:
            self._bodies_only = _load("PyKinectV2").FrameSourceTypes_Body
            self._runtime = _load("PyKinectRuntime").PyKinectRuntime
        except Exception as error:  # it fails in many ways besides ImportError
            raise InputError(Fault(f"pykinect2 does not load ({error})", _NEEDED)) from None

    def frames(self) -> Iterator[Frame]:
        """See `Source`. A sensor that is absent, unplugged or frozen gives unknown frames."""
        try:
            device = self._runtime(self._bodies_only)
        except Exception as error:
            raise InputError(Fault(f"the Kinect cannot be opened ({error})", _NEEDED)) from None
        start = reported = time.perf_counter()
        seen = None
        try:
            while True:
                # `has_new_body_frame` stays true for ever, but only a new frame has a new plane.
                latest, now = device.get_last_body_frame(), time.perf_counter()
                if latest is not None and latest.floor_clip_plane is not seen:
                    seen, reported = latest.floor_clip_plane, now
                    floor = (seen.x, seen.y, seen.z, seen.w) if seen.w else None
                    yield Frame(now - start, tuple(filter(None, map(_body, latest.bodies))), floor)
                elif now - reported >= SILENCE:
                    reported = now
                    yield Frame(now - start, None)
                time.sleep(_POLL)
        finally:
            device.close()


def _body(slot: Any) -> Body | None:
    if not slot.is_tracked:
        return None
    joints = (slot.joints[number] for number in range(len(JOINT_NAMES)))  # a bare pointer, without an end
    rows = [(own.Position.x, own.Position.y, own.Position.z, own.TrackingState) for own in joints]
    return body_of(int(slot.tracking_id), np.array(rows, dtype=float))
