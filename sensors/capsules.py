"""A tracked body as capsules: rows of two end points and a radius, in m. One of radius 0 is absent."""

import numpy as np

from sensors.frames import INFERRED, JOINT, STATE, Floats
from sensors.placement import Placement

_LIMB = (
    ("Shoulder", "Elbow", 0.05, "upper arm"),
    ("Elbow", "Wrist", 0.04, "forearm"),
    ("Wrist", "HandTip", 0.04, "hand"),
    ("Hip", "Knee", 0.08, "thigh"),
    ("Knee", "Ankle", 0.055, "shin"),
)
_BONES = (
    ("SpineBase", "SpineMid", 0.14, "hips"),
    ("SpineMid", "SpineShoulder", 0.14, "trunk"),
    ("ShoulderLeft", "ShoulderRight", 0.06, "shoulders"),
    ("Neck", "Head", 0.1, "head"),
    *(
        (start + side, end + side, radius, name)
        for side in ("Left", "Right")
        for start, end, radius, name in _LIMB
    ),
)
CAPSULE_NAMES = tuple(bone[3] for bone in _BONES)
RADIUS = 6
_STARTS, _ENDS = [JOINT[bone[0]] for bone in _BONES], [JOINT[bone[1]] for bone in _BONES]
_RADII = np.array([bone[2] for bone in _BONES])
_LONGEST_BONE = 0.8  # m; a longer one is a tracking error
_DOUBT = 0.02  # m more around a bone with an inferred joint

# What stands in for a joint that is missing, in this order.
_STAND_INS = (
    *(
        ("SpineShoulder", "Neck"),
        ("Neck", "SpineShoulder"),
        ("Neck", "Head"),
        ("Head", "Neck"),
        ("SpineMid", "SpineBase"),
    ),
    *(
        (joint + side, other + side)
        for side in ("Left", "Right")
        for joint, other in (
            ("Wrist", "Hand"),
            ("HandTip", "Hand"),
            ("HandTip", "Wrist"),
            ("Elbow", "Shoulder"),
        )
    ),
)


def completed(joints: Floats, placement: Placement) -> Floats:
    """(bodies, 25, 4) in the cell frame, with a neighbour standing in for a missing joint as inferred."""
    placed = np.concatenate([placement.in_cell(joints[..., :STATE]), joints[..., STATE:]], axis=2)
    for name, other in _STAND_INS:
        missing = (placed[:, JOINT[name], STATE] == 0) & (placed[:, JOINT[other], STATE] > 0)
        placed[missing, JOINT[name]] = placed[missing, JOINT[other]]
        placed[missing, JOINT[name], STATE] = INFERRED
    return placed


def capsules_of(joints: Floats) -> Floats:
    """(bodies, capsules, 7) for `completed` joints."""
    starts, ends = joints[:, _STARTS], joints[:, _ENDS]
    states = np.minimum(starts[..., STATE], ends[..., STATE])
    is_real = (states > 0) & (np.linalg.norm((ends - starts)[..., :STATE], axis=2) < _LONGEST_BONE)
    radii = is_real * (_RADII + _DOUBT * (states == INFERRED))
    return np.concatenate([starts[..., :STATE], ends[..., :STATE], radii[..., None]], axis=2)
