"""The cost of the live decoder's features, beside a like chain in ezmsg-sigproc.

Both band-pass, take the log of the power in 10 ms, and z-score it as they go. Ours also takes a
common average, stops the mains, and watches for lost signal. ezmsg-sigproc comes with the extra
`benchmarks`; without it, only our cost is given.
"""

import argparse
import importlib.util
import itertools
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from threadpoolctl import threadpool_limits

from decoding.online.band_power import FRAME_S, BandPower, RunningScores, band_filter, bands_for

_RATE_HZ = 2000.0
_BANDS_HZ = bands_for(_RATE_HZ, wide_band=False)
_ROUNDS = 5
Chain = Callable[[NDArray[np.float32]], NDArray[Any]]


def ours(channels: int) -> Chain:
    power, scores = BandPower(_RATE_HZ, _BANDS_HZ, 60, ["grid"] * channels), RunningScores()
    return lambda chunk: scores.push(power.push(chunk)[0])


def theirs() -> Chain:
    from ezmsg.sigproc.butterworthfilter import ButterworthFilterSettings
    from ezmsg.sigproc.math.log import LogTransformer
    from ezmsg.sigproc.scaler import AdaptiveStandardScalerTransformer
    from ezmsg.sigproc.singlebandpow import RMSBandPowerTransformer
    from ezmsg.util.messages.axisarray import AxisArray

    low_hz, high_hz = _BANDS_HZ[0]
    band = ButterworthFilterSettings(order=2, cuton=low_hz, cutoff=high_hz, coef_type="sos")
    power = RMSBandPowerTransformer(bandpass=band, bin_duration=FRAME_S, apply_sqrt=False)
    log, scaler = LogTransformer(), AdaptiveStandardScalerTransformer(time_constant=10)
    starts_s = itertools.count(0.0, FRAME_S)

    def chain(chunk: NDArray[np.float32]) -> NDArray[Any]:
        axes = {"time": AxisArray.TimeAxis(fs=_RATE_HZ, offset=next(starts_s))}
        return np.asarray(
            scaler(log(power(AxisArray(chunk, ["time", "ch"], axes, stream_dim="time")))).data
        )

    return chain


def costs_ms(chains: list[Chain], channels: int, frames: int) -> NDArray[np.float64]:
    """The chains take turns, so that a busy moment costs both alike."""
    shape = frames, round(FRAME_S * _RATE_HZ), channels
    chunks = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    costs = np.empty((_ROUNDS, len(chains)))
    for row in costs:
        for index, chain in enumerate(chains):
            start_s = time.process_time()
            given = [chain(chunk) for chunk in chunks]
            row[index] = 1000 * (time.process_time() - start_s) / frames
            assert given[-1].shape == (1, channels)
    return np.asarray(np.median(costs, axis=0))


def filter_delay_ms(at_hz: float) -> float:
    sos = band_filter(_BANDS_HZ[0], _RATE_HZ, 60)
    before, after = signal.sosfreqz(sos, [at_hz, at_hz + 0.01], fs=_RATE_HZ)[1]
    return float(-1000 * np.angle(after / before) / (2 * np.pi * 0.01))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=300)
    frames = parser.parse_args().frames
    has_theirs = importlib.util.find_spec("ezmsg") is not None
    print("| Channels at 2 kHz | Ours, ms for 10 ms | ezmsg-sigproc | Ratio |\n|---|---|---|---|")
    with threadpool_limits(1):
        for channels in (256, 1024):
            chains = [ours(channels), theirs()] if has_theirs else [ours(channels)]
            own, *other = costs_ms(chains, channels, frames)
            beside = f"{other[0]:.2f} | {own / other[0]:.2f}" if other else "not installed | "
            print(f"| {channels} | {own:.2f} | {beside} |", flush=True)
    delays = ", ".join(f"{filter_delay_ms(hz):.1f} ms at {hz} Hz" for hz in (80, 100, 150))
    print(f"\nThe filters delay by {delays}.")


if __name__ == "__main__":
    main()
