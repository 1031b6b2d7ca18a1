"""People for the tests, as joints in camera space or in a cell."""

import numpy as np

from sensors.frames import JOINT, JOINT_NAMES, TRACKED, Body, Frame
from sensors.placement import Placement
from sensors.recordings.own import Writer

SENSOR = {"name": "kinect", "at": [0.3, 2, 1.6], "yaw": -100, "pitch": -15}
PLACEMENT = Placement((0.3, 2, 1.6), -100, -15)
_MIDDLE = {"SpineBase": 0.95, "SpineMid": 1.2, "SpineShoulder": 1.43, "Neck": 1.5, "Head": 1.63}
_SIDES = {  # out from the midline, and height
    "Shoulder": (0.18, 1.42),
    "Elbow": (0.2, 1.13),
    "Wrist": (0.2, 0.88),
    "Hand": (0.2, 0.82),
    "HandTip": (0.2, 0.74),
    "Thumb": (0.17, 0.82),
    "Hip": (0.09, 0.93),
    "Knee": (0.09, 0.5),
    "Ankle": (0.09, 0.08),
    "Foot": (0.09, 0.02),
}


def standing(x=0.0, y=-0.7, fingertip=None):
    """(25, 3) in the cell, facing +y. The right arm hangs, or goes straight to the fingertip."""
    joints = np.zeros((len(JOINT_NAMES), 3))
    for name, height in _MIDDLE.items():
        joints[JOINT[name]] = x, y, height
    for name, (out, height) in _SIDES.items():
        joints[JOINT[f"{name}Right"]], joints[JOINT[f"{name}Left"]] = (
            (x + out, y, height),
            (x - out, y, height),
        )
    shoulder = joints[JOINT["ShoulderRight"]]
    for name, share in (
        ()
        if fingertip is None
        else (("Elbow", 0.43), ("Wrist", 0.8), ("Hand", 0.9), ("Thumb", 0.9), ("HandTip", 1))
    ):
        joints[JOINT[f"{name}Right"]] = shoulder + share * (fingertip - shoulder)
    return joints


def body(joints, identity=0, placement=PLACEMENT):
    return Body(identity, np.column_stack([placement.in_camera(joints), np.full(len(joints), TRACKED)]))


def reaching(point, seconds=40, x=-0.18, y=-0.7):
    """A person who reaches to the point every 8 s, and stays there for 2 s."""
    rest = np.array([x + 0.2, y + 0.2, 0.95])
    for time in np.arange(0, seconds, 1 / 15):
        share = np.interp(time % 8, [0, 1, 3, 4], [0, 1, 1, 0])
        yield Frame(float(time), (body(standing(x, y, rest + share * (np.array(point) - rest))),))


def write(path, frames):
    with Writer(path, "test", is_synthetic=True) as writer:
        for frame in frames:
            writer.write(frame)
    return path
