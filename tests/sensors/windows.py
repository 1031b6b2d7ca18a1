"""A fake of what pykinect2 needs from Windows: comtypes, kernel32 and Kinect20.dll, with one sensor."""

import ctypes
import queue
import sys
import threading
from types import ModuleType, SimpleNamespace
from unittest.mock import MagicMock

_CLOSE, _ARRIVED, _SLOTS = 1, 2, 6


class _Guid(ctypes.Structure):
    _fields_ = (("words", ctypes.c_uint32 * 4),)

    def __init__(self, *_):
        super().__init__()


def _comtypes():
    def refuse(_):
        raise ImportError("Wrong version")

    module = ModuleType("comtypes")
    module.__all__, module.__path__, module._check_version = ["IUnknown", "GUID"], [], refuse
    module.IUnknown, module.GUID = type("IUnknown", (ctypes.Structure,), {}), _Guid
    module.helpstring = module.COMMETHOD = module.dispid = lambda *_: None
    module.hresult = ModuleType("comtypes.hresult")
    return module


class Windows:
    """`show` makes the sensor deliver one frame, to the package's own reader thread."""

    def __init__(self, monkeypatch):
        self.events, self.people, self.is_open, self.reader_ended = (
            queue.Queue(),
            [],
            False,
            threading.Event(),
        )
        kernel32 = SimpleNamespace(
            CreateEventW=lambda *_: _CLOSE,
            SetEvent=lambda _: self.events.put(None),
            CloseHandle=lambda _: None,
            WaitForMultipleObjects=self._wait,
        )
        windll = SimpleNamespace(
            kernel32=kernel32, kinect20=SimpleNamespace(GetDefaultKinectSensor=self._sensor)
        )
        for name, value in {
            "windll": windll,
            "WinDLL": lambda _: MagicMock(),
            "HRESULT": ctypes.c_int32,
        }.items():
            monkeypatch.setattr(ctypes, name, value, raising=False)
        monkeypatch.setattr(
            sys.modules["_ctypes"], "COMError", type("COMError", (Exception,), {}), raising=False
        )
        monkeypatch.setitem(sys.modules, "comtypes", comtypes := _comtypes())
        monkeypatch.setitem(sys.modules, "comtypes.hresult", comtypes.hresult)

    def show(self, *people):
        """Each is a tracking id and (25, 4) joints."""
        self.events.put(people)

    def _wait(self, *_):
        self.people = self.events.get()
        if self.people is None:
            self.reader_ended.set()
        return int(self.people is not None)

    def _sensor(self, reference):
        frame = lambda: SimpleNamespace(  # noqa: E731
            GetAndRefreshBodyData=self._fill_slots, FloorClipPlane=SimpleNamespace(x=0.0, y=1.0, z=0.0, w=1.2)
        )
        event = SimpleNamespace(FrameReference=SimpleNamespace(AcquireFrame=frame))
        reader = SimpleNamespace(
            SubscribeFrameArrived=lambda: _ARRIVED, GetFrameArrivedEventData=lambda _: event
        )
        sensor = reference._obj
        sensor.Open, sensor.Close = (
            lambda state=state: setattr(self, "is_open", state) for state in (True, False)
        )
        sensor.BodyFrameSource = SimpleNamespace(BodyCount=_SLOTS, OpenReader=lambda: reader)
        sensor.CoordinateMapper = sensor.ColorFrameSource = sensor.DepthFrameSource = MagicMock()
        sensor.BodyIndexFrameSource = MagicMock()

    def _fill_slots(self, _, slots):
        """A body is a pointer whose address is its slot's number, from 1."""
        pointer = type(slots[0])
        person = lambda body: self.people[ctypes.cast(body, ctypes.c_void_p).value - 1]  # noqa: E731

        def get_joints(body, count, joints):
            for number in range(count):
                position, (*place, state) = joints[number].Position, person(body)[1][number]
                (position.x, position.y, position.z), joints[number].TrackingState = place, int(state)

        pointer.IsTracked = property(bool)
        pointer.TrackingId, pointer.GetJoints = property(lambda body: person(body)[0]), get_joints
        pointer.__getattr__ = lambda *_: MagicMock()
        for slot in range(len(self.people)):
            slots[slot] = ctypes.cast(slot + 1, pointer)
