"""Reads exports back with other people's tools."""

import contextlib
import csv
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import mne_bids
import numpy as np
from nwbinspector import Importance, inspect_nwbfile
from pynwb import NWBHDF5IO


def validator_errors(root):
    command = Path(sys.executable).with_name("bids-validator-deno")
    offline = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    done = subprocess.run([command, root, "--json"], capture_output=True, env=offline)
    report = json.loads(done.stdout)
    assert report["summary"]["totalFiles"] > 5
    return [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"]


def critical_findings(path):
    """Breaches of the schema rank above critical, so they are among them."""
    return list(inspect_nwbfile(path, importance_threshold=Importance.CRITICAL))


def read_raw(session_folder, stream=""):
    (header,) = session_folder.glob(f"ieeg/*{stream}_ieeg.vhdr")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(without locations|coordinate frame|No BIDS -> MNE)")
        warnings.filterwarnings("ignore", ".*(not present in|DigMontage|events.tsv)")
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(header), verbose="warning")


def table(folder, pattern):
    (path,) = folder.rglob(pattern)
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def marked_samples(raw, event_type):
    marks = [mark for mark in raw.annotations if mark["extras"]["event_type"] == event_type]
    return [(round(mark["onset"] * raw.info["sfreq"]), mark["description"]) for mark in marks]


@contextlib.contextmanager
def open_nwb(path):
    with NWBHDF5IO(path) as io:
        yield io.read()


def in_units(stream, columns):
    channels = [stream.info.channels[column] for column in columns]
    stored = np.asarray(stream.data[:, columns], np.float64)
    return stored * [c.scale for c in channels] + [c.offset for c in channels]


def all_bytes(path):
    """The names and contents of a file, or of everything in a folder."""
    files = [file for file in (path, *path.rglob("*")) if file.is_file()]
    return b"".join(file.name.encode() + file.read_bytes() for file in files)
