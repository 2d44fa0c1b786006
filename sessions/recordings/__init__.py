"""Opens the files of other recording systems: one module for each format. See docs/files.md."""

from sessions.recordings.formats import open_recording
from sessions.recordings.recording import RecordedStream, Recording

__all__ = ["RecordedStream", "Recording", "open_recording"]
