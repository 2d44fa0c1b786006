"""Commands that set a rig up: see what is connected, check it, calibrate it."""

import contextlib
from collections import Counter
from collections.abc import Iterator

import typer

from runner.cli.options import HeadlessOption, RigOption, screen_for_cues
from sessions.errors import RigError


def devices() -> None:
    """List what is connected, as a rig file to start from.

    It finds serial ports, microphones, screens and LSL streams.
    """
    from runner.live.discovery.inventory import take_inventory
    from runner.live.discovery.starter_rig import starter_rig

    print(starter_rig(take_inventory()), end="")


def check(rig: RigOption, headless: HeadlessOption = False) -> None:
    """Run the preflight on a rig. Nothing is kept."""
    from devices.rig import load_rig

    loaded = load_rig(rig)

    from runner.cli.operator import print_checks, terminal_operator
    from runner.live.engine.rig_check import check_rig
    from runner.live.screen import unseen_screen

    with (
        _may_be_stopped(),
        terminal_operator(attended=False, accepts_warnings=True) as operator,
        unseen_screen() if headless else contextlib.nullcontext(),
    ):
        checks = check_rig(loaded, operator)
    print_checks(checks)
    counts = Counter(one.level for one in checks)
    print(f"Passed: {counts['pass']}. Warnings: {counts['warning']}. Errors: {counts['error']}.")
    if counts["error"]:
        raise typer.Exit(1)


def calibrate(rig: RigOption, headless: HeadlessOption = False) -> None:
    """Measure a rig's delays, and keep them for its sessions."""
    from devices.rig import load_rig

    loaded = load_rig(rig)

    from calibration.latency.stored import store
    from runner.cli.operator import print_checks, terminal_operator
    from runner.live.engine.calibrate import calibrate_rig
    from runner.live.engine.preflight import as_events
    from runner.offline.report.calibration_plot import plot_calibration

    print("The patch flashes for half a minute, and a microphone may be played chirps.", flush=True)
    with (
        _may_be_stopped(),
        terminal_operator(attended=False, accepts_warnings=True) as operator,
        screen_for_cues(headless),
    ):
        calibration = calibrate_rig(loaded, operator)
    print_checks(as_events(calibration.checks, 0.0))
    for one in calibration.measurements:
        print(f"{one.name}: {one.result}\n    {one.remark}")
    if any(one.level == "error" for one in calibration.checks):
        raise RigError("The calibration was not stored. Mend the error above, and run it again.")
    if all(one.value is None for one in calibration.measurements):
        raise RigError("Nothing could be measured, so nothing was stored.")
    path = store(calibration)
    print(f"Calibration: {path}", flush=True)
    plot_calibration(calibration, plot := path.with_suffix(".png"))
    print(f"Plot: {plot}")


@contextlib.contextmanager
def _may_be_stopped() -> Iterator[None]:
    from runner.live.engine.controls import Stopped

    try:
        yield
    except Stopped:
        raise RigError("Stopped. Nothing was kept.") from None
