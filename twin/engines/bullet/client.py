"""A private, silent connection to PyBullet."""

import ctypes
import os
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

STEP_RATE = 240  # Hz
GRAVITY = 9.81  # m/s²
ERROR_REDUCTION = 0.2  # the share of a constraint's error that a step removes


@contextmanager
def silenced() -> Iterator[None]:
    """Discards what C code prints. PyBullet has no switch for its chatter."""
    c_library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    try:
        with open(os.devnull, "wb") as sink:
            for descriptor in saved:
                os.dup2(sink.fileno(), descriptor)
        yield
    finally:
        c_library.fflush(None)
        for descriptor, original in saved.items():
            os.dup2(original, descriptor)
            os.close(original)


with silenced():
    import pybullet


class Client:
    """PyBullet's functions, bound to a world of its own. Use it from one thread."""

    def __init__(self) -> None:
        with silenced():
            self._id = pybullet.connect(pybullet.DIRECT)
        weakref.finalize(self, pybullet.disconnect, physicsClientId=self._id)
        self.setGravity(0, 0, -GRAVITY)
        self.setPhysicsEngineParameter(
            fixedTimeStep=1 / STEP_RATE,
            erp=ERROR_REDUCTION,
            deterministicOverlappingPairs=1,
            enableFileCaching=0,
            numSolverIterations=150,
            solverResidualThreshold=1e-10,
        )

    def __getattr__(self, name: str) -> Any:
        member = getattr(pybullet, name)
        if callable(member) and name != "error":
            member = partial(member, physicsClientId=self._id)
        setattr(self, name, member)
        return member

    def load_ghost(self, write_urdf: Callable[[Path], str]) -> int:
        """Loads a fixed-base body that pushes nothing, so that a collision is measured, not hidden.

        Args:
            write_urdf: Returns the URDF's text; it may put meshes into the folder that it is given.
        """
        flags = self.URDF_USE_INERTIA_FROM_FILE | self.URDF_USE_IMPLICIT_CYLINDER
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "body.urdf")
            path.write_text(write_urdf(Path(folder)), encoding="utf-8")
            with silenced():
                body = int(self.loadURDF(str(path), useFixedBase=True, flags=flags))
        for link in range(-1, self.getNumJoints(body)):
            self.setCollisionFilterGroupMask(body, link, 0, 0)
            self.changeDynamics(body, link, linearDamping=0, angularDamping=0, jointDamping=0)
        return body
