"""A live session from end to end: open the rig, check it, record. New or resumed."""

import contextlib
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

from devices.rig import Rig
from runner.live.decoder.client import LiveDecoder
from runner.live.engine.agenda import Agenda
from runner.live.engine.computer_checks import kept_awake
from runner.live.engine.controls import Operator, Stopped
from runner.live.engine.journal import Journal
from runner.live.engine.live_rig import open_rig
from runner.live.engine.preflight import preflight, refuse_errors
from runner.live.engine.session_run import SessionRun
from runner.live.screen import in_hidden_window, on_virtual_screen
from runner.online.tasks import check_earlier_sessions
from runner.processes.locks import session_lock
from sessions.clock import HostClock
from sessions.contact import Contact
from sessions.errors import InputError, RigError
from sessions.events import Ended, Event, Started
from sessions.folder import check_name, check_unused, create_session
from sessions.manifest import Latencies, Manifest
from sessions.session import Session
from sessions.trials import Block


def start_session(
    folder: Path,
    rig: Rig,
    operator: Operator,
    participant: str,
    blocks: Sequence[Block],
    seed: int,
    montage: Sequence[Contact] = (),
    simulated: bool = False,
) -> Ended:
    """Raises if the session could not begin, and the folder is then untouched."""
    manifest = Manifest(
        participant=check_name(participant, "participant code"),
        simulated=simulated,
        seed=seed,
        line_frequency=rig.line_frequency,
        rig=rig.as_json(),
        montage=tuple(montage),
        blocks=tuple(blocks),
    )
    check_earlier_sessions(manifest)
    with session_lock(folder):
        check_unused(folder)
        clock = HostClock.starting_at(_age_s(manifest))
        agenda = Agenda(manifest.blocks)

        def make_folder(latencies: Latencies | None) -> None:
            create_session(folder, manifest.model_copy(update={"latencies": latencies}))

        return _conduct(folder, rig, manifest, agenda, clock, operator, make_folder)


def check_resumable(session: Session) -> Agenda:
    agenda = Agenda(session.manifest.blocks, session.event_log.records)
    if session.manifest.imported or not agenda.trials_left:
        raise InputError(
            f"{session.path} has no trials left to show. For its report, use `speechrig analyze`."
        )
    return agenda


def resume_session(folder: Path, rig: Rig, operator: Operator) -> Ended:
    """Go on from the next trial, appending to the same files."""
    with session_lock(folder):
        session = Session(folder)
        agenda = check_resumable(session)
        clock = HostClock.starting_at(_host_now_s(session))
        manifest, logged = session.manifest, session.event_log.records
        return _conduct(folder, rig, manifest, agenda, clock, operator, lambda _: None, logged)


def _age_s(manifest: Manifest) -> float:
    """The first run and every resumed one count from the same moment."""
    return (datetime.now().astimezone() - manifest.created).total_seconds()


def _host_now_s(session: Session) -> float:
    """The wall clock bridges the break, but time never runs backward, even if that was reset."""
    logged_s = [event.host_s for event in session.event_log.records]
    arrived_s = [s.blocks["arrival_s"][-1] for s in session.streams.values() if len(s.blocks)]
    return float(max(_age_s(session.manifest), *logged_s, *arrived_s, 0.0))


def _conduct(
    folder: Path,
    rig: Rig,
    manifest: Manifest,
    agenda: Agenda,
    clock: HostClock,
    operator: Operator,
    make_folder: Callable[[Latencies | None], None],
    logged: Sequence[Event] = (),
) -> Ended:
    with contextlib.ExitStack() as running:
        decoder = LiveDecoder(folder, rig, clock, manifest.blocks, logged)
        running.callback(decoder.close)
        try:
            if not on_virtual_screen() or in_hidden_window():
                running.enter_context(kept_awake())
            live = running.enter_context(open_rig(rig, clock, operator))
            checks, latencies = preflight(live, manifest, folder, agenda.time_left_s)
            live.make_way(True)
            is_accepted = operator.accepts(checks)
            refuse_errors(checks)
            if not is_accepted:
                raise Stopped
            # Keys pressed and pulses sent while the operator was reading belong to no session.
            live.forget_screen_keys()
            live.make_way(False)
            live.wait_until("checking", lambda: True)
        except Stopped:
            raise RigError("Stopped before the start. Nothing was recorded.") from None
        make_folder(latencies)
        journal = running.enter_context(contextlib.closing(Journal(folder)))
        assert live.display
        started = Started(host_s=clock.now(), headless=on_virtual_screen())
        journal.write(started, live.display, *checks)
        live.recorder.record(folder)
        decoder.begin()
        return SessionRun(live, folder, agenda, journal, decoder).run()
