"""Calibrates the live virtual bedside, and compares the result with what was planted."""

from devices.virtual.settings import BedsideSettings
from runner.cli.operator import terminal_operator
from runner.live.engine.calibrate import calibrate_rig
from runner.live.screen import virtual_screen
from runner.virtual.training_rig import training_rig


def main() -> None:
    bedside = BedsideSettings()
    planted = {
        "Trigger delay in ecog": 1e3 * (bedside.trigger_delay_s + bedside.transport_delay_s),
        "Display lag": 1e3 * bedside.display_lag_s,
        "Audio latency in mic": 1e3 * (bedside.trigger_delay_s + bedside.audio_latency_s),
        "Clock drift of ecog": bedside.drift_ppm,
        "Clock drift of mic": bedside.audio_drift_ppm,
    }
    # The bedside is not given the screen's pixels, so that its light comes at the planted lag.
    with (
        terminal_operator(attended=False, accepts_warnings=True) as operator,
        training_rig(bedside, headless=False) as rig,
        virtual_screen(),
    ):
        calibration = calibrate_rig(rig, operator)
    print("| Simulated | Planted | Measured |\n|---|---|---|")
    for one in calibration.measurements:
        print(f"| {one.name} | {planted[one.name]:g} {one.unit} | {one.result} |")


if __name__ == "__main__":
    main()
