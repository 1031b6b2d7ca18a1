import importlib.util
from pathlib import Path

import numpy as np
import pytest

from sensors.kinect import Kinect
from tests.recordings import body, standing
from tests.sensors.windows import Windows
from userfiles import InputError


def test_the_released_package_runs_mended_and_a_frozen_sensor_is_unknown_not_empty(monkeypatch):
    folder = Path(importlib.util.find_spec("pykinect2").origin).parent
    installed = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    assert all(
        broken in b"".join(installed)
        for broken in (b"time.clock", b"numpy.object", b"== 72", b"_check_version")
    )
    windows, (one, other) = Windows(monkeypatch), (body(standing(x)).joints for x in (0, 1))
    other[3], other[4, 3] = 0, 1
    frames = Kinect().frames()
    known = (frame for frame, _ in zip(frames, range(200), strict=False) if frame.bodies is not None)

    assert next(frames).bodies is None
    windows.show((2**56 + 7, one), (8, other))
    frame = next(known)
    assert ([own.id for own in frame.bodies], frame.floor) == ([2**56 + 7, 8], (0, 1, 0, 1.2))
    assert np.array([own.joints for own in frame.bodies]) == pytest.approx(np.array([one, other]), abs=1e-6)
    assert [next(frames).bodies for _ in range(2)] == [None, None]
    windows.show()
    assert next(known).bodies == ()

    assert windows.is_open
    frames.close()
    assert windows.reader_ended.wait(10)
    assert not windows.is_open
    assert installed == [path.read_bytes() for path in sorted(folder.glob("*.py"))]


def test_other_systems_are_told_what_is_needed():
    with pytest.raises(InputError, match="needs Windows"):
        Kinect()
