"""Writes spike trains as sorters and amplifiers do."""

import struct
from datetime import UTC, datetime

import numpy as np
from pynwb import NWBHDF5IO, NWBFile
from pynwb.ecephys import ElectricalSeries


def write_table(path, trains):
    rows = [f"{unit}\t{time_s:.6f}" for unit, times_s in trains.items() for time_s in times_s]
    path.write_text("\n".join(["unit\ttime", *rows]), encoding="utf-8")
    return path


def write_phy(folder, trains, rate_hz=30000, noise=()):
    folder.mkdir(parents=True)
    samples = np.round(np.concatenate(list(trains.values())) * rate_hz).astype(np.uint64)
    clusters = np.repeat(list(trains), [len(own) for own in trains.values()]).astype(np.int32)
    order = np.argsort(samples)
    np.save(folder / "spike_times.npy", samples[order, None])
    np.save(folder / "spike_clusters.npy", clusters[order])
    program = f"dat_path = 'C:/x.bin'\nsample_rate = {float(rate_hz)}\nraise SystemExit\n"
    (folder / "params.py").write_text(program, encoding="utf-8")
    groups = [f"{unit}\t{'noise' if unit in noise else 'good'}" for unit in trains]
    (folder / "cluster_group.tsv").write_text("\n".join(["cluster_id\tgroup", *groups]), "utf-8")
    return folder


def write_nwb(path, trains, observed_s=None, signal=None, start_s=0.0):
    """`signal` is samples by channels at 1 kHz."""
    file = NWBFile("units", "1", datetime(2020, 1, 1, tzinfo=UTC))
    for unit, times_s in trains.items():
        spans = {"obs_intervals": observed_s} if observed_s else {}
        file.add_unit(id=unit, spike_times=times_s, **spans)
    if signal is not None:
        group = file.create_electrode_group("G", "grid", "cortex", file.create_device("amp"))
        for _ in signal.T:
            file.add_electrode(group=group, location="cortex")
        region = file.create_electrode_table_region(list(range(signal.shape[1])), "all")
        options = {"rate": 1000.0, "starting_time": start_s, "conversion": 1e-6}
        file.add_acquisition(
            ElectricalSeries(name="raw", data=signal, electrodes=region, **options)
        )
    with NWBHDF5IO(path, "w") as io:
        io.write(file)
    return path


def add_to_nev(path, trains):
    """`trains` is by unit, on channel 1 of a file from `write_blackrock`."""
    content = path.read_bytes()
    packets = [content[at : at + 104] for at in range(368, len(content), 104)]
    for unit, times_s in trains.items():
        packets += [struct.pack("<IHB97x", round(30000 * time_s), 1, unit) for time_s in times_s]
    packets.sort(key=lambda packet: struct.unpack_from("<I", packet))
    path.write_bytes(content[:368] + b"".join(packets))
    return path


def tuned_trains(events_s, labels, end_s, seed=0, window_s=(0.1, 0.4), extra=8):
    """One unit for each class. All fire at 10 Hz, and each adds spikes after its own events."""
    rng, trains = np.random.default_rng(seed), {}
    for unit, label in enumerate(sorted(set(labels)), start=1):
        own_s = np.asarray(events_s)[np.asarray(labels) == label]
        evoked_s = own_s[:, None] + rng.uniform(*window_s, (len(own_s), extra))
        trains[unit] = np.sort(np.r_[rng.uniform(0, end_s, round(10 * end_s)), evoked_s.ravel()])
    return trains
