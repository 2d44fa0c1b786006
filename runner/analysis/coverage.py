"""Streams that were not recording when some cues were shown. No gap between samples shows that."""

from collections.abc import Iterator

from calibration.alignment import Alignment
from runner.report.wording import counted
from sessions.errors import Notice
from sessions.session import Session

# A session that is cut off may have logged a cue whose samples were still on their way.
_IN_TRANSIT_S = 2.0


def coverage_notices(session: Session, alignment: Alignment | None) -> Iterator[Notice]:
    """An imported table's rows outside its recording have a warning of their own."""
    if alignment is None or session.manifest.imported:
        return
    onsets_s = [cue.onset_s for cue in alignment.cues]
    for name, stream in alignment.streams.items():
        if not (stretches := stream.time_map.stretches):
            continue
        start_s, end_s = stretches[0].knot_s[0], stretches[-1].knot_s[-1]
        if early := sum(onset_s < start_s for onset_s in onsets_s):
            yield Notice("gap", f"The stream {name} begins after {counted(early, 'cue')}.")
        if max(onsets_s, default=end_s) > end_s + _IN_TRANSIT_S:
            late = counted(sum(onset_s > end_s for onset_s in onsets_s), "cue")
            yield Notice("gap", f"The stream {name} ends at {end_s:.1f} s, with {late} to come.")
