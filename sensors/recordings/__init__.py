"""Recordings: cotwin's own, and those that other programs write. All are read as they go, never whole."""

from sensors.recordings.formats import open_recording
from sensors.recordings.recording import Recording

__all__ = ["Recording", "open_recording"]
