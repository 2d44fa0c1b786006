"""Short simulated sessions, and ways to give them a history."""

import json

from devices.virtual.settings import BedsideSettings
from paradigms.blocks import blocks_for
from runner.virtual.simulation import simulate_session
from sessions.events import CueShown
from sessions.folder import EVENT_LOG
from sessions.raw.sealed_log import write_log
from sessions.session import open_session

SHORT = {"repeats": 5, "cue_s": 1.0, "gap_s": 0.8}


def simulate(folder, paradigm="isolated-phonemes", values=SHORT, **bedside):
    """The ground truth goes beside the folder, as `<name>.truth`."""
    usual = {"seed": 1, "channels": 16, "effect": 3, "silent_fraction": 0, "wrong_fraction": 0}
    settings = BedsideSettings(**usual | bedside)
    blocks = blocks_for(str(paradigm), values, 1)
    simulate_session(folder, blocks, 1, settings, truth_path=folder.with_suffix(".truth"))
    return folder


def cue_times_s(folder):
    """The host time of each trial's first cue."""
    return [cue.host_s for cue in open_session(folder).events(CueShown) if cue.cue == 0]


def rewrite_log(folder, change=lambda event: event, added=()):
    """`change` gives each event's replacement, or None to drop it."""
    events = [*filter(None, map(change, open_session(folder).event_log.records)), *added]
    (folder / EVENT_LOG).unlink()
    write_log(folder / EVENT_LOG, sorted(events, key=lambda event: event.host_s))


def edit_manifest(folder, **changes):
    path = folder / "session.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | changes), encoding="utf-8")
    return folder
