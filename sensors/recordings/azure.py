"""The Azure Kinect's 32 joints, as the Kinect v2's 25."""

from sensors.frames import JOINT_NAMES

AXES = (-1.0, -1.0, 1.0)  # its x is to the right and its y down

AZURE_NAMES = (
    *("Pelvis", "SpineNavel", "SpineChest", "Neck"),
    *(
        joint + side
        for side in ("Left", "Right")
        for joint in ("Clavicle", "Shoulder", "Elbow", "Wrist", "Hand", "HandTip", "Thumb")
    ),
    *(joint + side for side in ("Left", "Right") for joint in ("Hip", "Knee", "Ankle", "Foot")),
    *("Head", "Nose", "EyeLeft", "EarLeft", "EyeRight", "EarRight"),
)
_RENAMED = {"SpineBase": "Pelvis", "SpineMid": "SpineNavel", "SpineShoulder": "Neck"}
STAND_INS = tuple(_RENAMED.get(name, name) for name in JOINT_NAMES)  # for each joint of the Kinect v2
