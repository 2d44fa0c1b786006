"""The stage's process. Importing this module does not import PsychoPy."""

import contextlib
import sys

from devices.registry import make_trigger_box
from devices.rig import Rig
from runner.live.screen import count_true_pixels, has_screen
from runner.live.stage.marker_sender import MarkerSender
from runner.live.stage.messages import Failed
from runner.live.stage.pulser import Pulser
from runner.live.stage.quiet_psychopy import quiet_psychopy
from runner.processes.child import Link
from sessions.clock import HostClock
from sessions.errors import InputError, RigError

# The longest that building stimuli can keep the thread that ends a pulse waiting.
_THREAD_SWITCH_S = 0.001


def run_stage(link: Link, rig: Rig, clock: HostClock, marker_source_id: str) -> None:
    """Obey the commands in `messages`, until `Quit` or until the engine is gone."""
    try:
        _open_and_serve(link, rig, clock, marker_source_id)
    except (InputError, RigError) as error:
        link.send(Failed(str(error), wrong_input=isinstance(error, InputError)))
    except Exception as error:
        link.send(Failed(f"The patient's screen failed: {type(error).__name__}: {error}"))


def _open_and_serve(link: Link, rig: Rig, clock: HostClock, marker_source_id: str) -> None:
    if not has_screen():
        raise RigError(
            "There is no screen for the cues (DISPLAY is not set). Run this from a desktop, "
            "or add --headless for a virtual screen."
        )
    count_true_pixels()
    sys.setswitchinterval(_THREAD_SWITCH_S)
    box = make_trigger_box(rig.trigger) if rig.trigger else None
    with contextlib.ExitStack() as stack:
        # PsychoPy takes seconds to import, so a missing box is reported before it.
        pulser = stack.enter_context(contextlib.closing(Pulser(box, clock, link.send)))
        pulser.open()
        markers = stack.enter_context(contextlib.closing(MarkerSender(marker_source_id, clock)))
        stack.enter_context(quiet_psychopy())
        from runner.live.stage.command_loop import serve

        serve(link, rig, clock, pulser, markers)
