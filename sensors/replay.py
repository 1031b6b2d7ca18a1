"""A recording as a source."""

import time
from collections.abc import Iterator

from sensors.frames import LONGEST_GAP, Frame
from sensors.recordings import Recording


class Replay:
    """Gives the frames as they were recorded, or at once. Gaps are given as a silent sensor gives them."""

    def __init__(self, recording: Recording, *, real_time: bool) -> None:
        self._recording, self._real_time = recording, real_time

    def frames(self) -> Iterator[Frame]:
        """See `Source`."""
        origin = None
        for frame in self._with_gaps():
            origin = time.perf_counter() - frame.time if origin is None else origin
            if self._real_time:
                time.sleep(max(0.0, origin + frame.time - time.perf_counter()))
            yield frame

    def _with_gaps(self) -> Iterator[Frame]:
        last = None
        for frame in self._recording.frames():
            while last is not None and frame.time - last > LONGEST_GAP:
                yield Frame(last := last + LONGEST_GAP, None)
                last = last if self._real_time else frame.time
            yield frame
            last = frame.time
