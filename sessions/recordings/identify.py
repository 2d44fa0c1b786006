"""Tells which system made a file or folder, and how to export from those that are not read."""

from pathlib import Path
from typing import NamedTuple

from sessions.errors import InputError
from sessions.recordings import bids
from sessions.recordings.rows import companion


class Format(NamedTuple):
    name: str
    endings: str
    module: str = "through_neo"
    neo_kind: str = ""


_NEURALYNX = Format("Neuralynx", ".ncs", "neuralynx")
_READ = (
    Format("EDF or BDF", ".edf .bdf .rec", "edf"),
    Format("BrainVision", ".vhdr", "brainvision"),
    Format("BCI2000", ".dat", "bci2000"),
    Format("Micromed", ".trc", "micromed"),
    Format("Blackrock or Ripple", ".nev .ns1 .ns2 .ns3 .ns4 .ns5 .ns6", "blackrock"),
    Format("Nihon Kohden", ".eeg", "nihon_kohden"),
    Format("XDF", ".xdf", "xdf"),
    Format("FIF", ".fif .fif.gz", "fif"),
    Format("NWB", ".nwb", "nwb"),
    Format("MEF3", ".mefd", "mef"),
    _NEURALYNX,
    Format("TDT", ".tsq", neo_kind="Tdt"),
    Format("Intan", ".rhd .rhs", neo_kind="Intan"),
    Format("Alpha Omega", ".mpx", neo_kind="AlphaOmega"),
    Format("Axon", ".abf", neo_kind="Axon"),
    Format("NeuroExplorer", ".nex", neo_kind="NeuroExplorer"),
    Format("Open Ephys", ".oebin", neo_kind="OpenEphysBinary"),
    Format("Open Ephys", ".continuous", neo_kind="OpenEphys"),
    Format("Plexon", ".plx", neo_kind="Plexon"),
    Format("Spike2", ".smr", neo_kind="Spike2"),
    Format("SpikeGLX", ".meta", neo_kind="SpikeGLX"),
)
_COMPANIONS = {
    ".vhdr": ".eeg .dat .vmrk",
    ".eeg": ".21e .pnt .log .11d .cmt .cn2",
    ".tsq": ".tev .tbk .tdx",
    ".meta": ".bin",
    ".lay": ".dat",
    ".dap": ".dat",
    ".ent": ".eeg",
    ".stc": ".eeg",
    ".erd": ".eeg",
}
_ALL_IN_THE_FOLDER = (".ncs", ".mpx", ".continuous", ".meta")
_OWN_EXPORT = "Export it as EDF+ from {}."
_BY_MNE = "Export it as EDF+, or open it with MNE-Python's `mne.io.read_raw` and save it as FIF."
_NOT_READ = {
    ".lay": ("Persyst", _BY_MNE),
    ".ent .erd .etc .snc .stc .vtc": ("Natus (XLTEK)", _OWN_EXPORT.format("NeuroWorks")),
    ".e": ("Nicolet", _OWN_EXPORT.format("NicoletOne")),
    ".ezdata .ezdataindex .arc": ("Cadwell", _OWN_EXPORT.format("Arc")),
    ".sdy .rda": ("Compumedics", _OWN_EXPORT.format("Profusion")),
    ".cdt .dap .rs3": ("Curry", _BY_MNE),
    ".cnt": ("Neuroscan or ANT", _BY_MNE),
    ".mff": ("EGI", _BY_MNE),
    ".gdf": ("GDF", _BY_MNE),
    ".set .fdt": ("EEGLAB", _BY_MNE),
    ".mat": ("MATLAB", "Write its samples as EDF+ or BrainVision, with FieldTrip or EEGLAB."),
    ".mef": ("MEF 2", "Convert it to MEF3 or EDF+."),
    ".medd": ("MED", "Convert it to MEF3 or EDF+."),
    ".pl2": ("Plexon PL2", "Convert it to PLX with PlexUtil, or to NWB with NeuroConv."),
    ".smrx": ("64-bit Spike2", "Export it from Spike2 as a 32-bit .smr file, or as EDF."),
    ".nf1 .nf2 .nf3 .nf4 .nf5 .nf6": ("Ripple NFx", "Give the NSx file, or convert it to EDF+."),
    ".nse .nst .ntt .nrd": ("Neuralynx spike or raw", "Give the folder with the .ncs files."),
}


def identify(given: Path) -> tuple[Path, Format]:
    """The recording's main file, and its format."""
    if not given.exists():
        raise InputError(f"{given} does not exist. Check the path.")
    is_folder = given.is_dir() and not _format(given) and not _not_read(given)
    file = _main_file(_in_folder(given) if is_folder else bids.beside(given))
    found = _format(file)
    if unread := _not_read(file):
        raise InputError(f"{given} is in the {unread[0]} format, which is not read. {unread[1]}")
    if found is None:
        raise InputError(
            f"{given} is in no format that can be read. Export it as EDF+ (.edf), BrainVision "
            "(.vhdr), NWB (.nwb) or FIF (.fif). The manual's page on files lists the others."
        )
    return file, _by_content(file, found)


def _ends_in(path: Path, endings: str) -> bool:
    return path.name.lower().endswith(tuple(endings.split()))


def _format(path: Path) -> Format | None:
    return next((one for one in _READ if _ends_in(path, one.endings)), None)


def _not_read(path: Path) -> tuple[str, str] | None:
    return next((told for endings, told in _NOT_READ.items() if _ends_in(path, endings)), None)


def _main_file(path: Path) -> Path:
    for main, companions in _COMPANIONS.items():
        if _ends_in(path, companions) and (file := companion(path, main)).is_file():
            # Persyst also puts a .lay beside the files of other systems.
            return path if not _format(file) and _is_own_kind(path) else file
    intan = (path.with_name(name) for name in ("info.rhd", "info.rhs") if _ends_in(path, ".dat"))
    return next(filter(Path.is_file, intan), path)


def _in_folder(folder: Path) -> Path:
    inside = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    if together := [file for file in inside if file.suffix.lower() in _ALL_IN_THE_FOLDER]:
        return together[0]
    found = bids.within(folder) or sorted({_main_file(file) for file in inside if _format(file)})
    found = [file for file in found if not _ends_in(file, ".nev")] or found
    found = found or [file for file in inside if _not_read(file)][:1]
    if not found:
        raise InputError(
            f"{folder} has no BIDS recording (a file ending in _ieeg.edf or _ieeg.vhdr), and no "
            "other that can be read. Name the file that holds the signals."
        )
    if found[1:]:
        names = ", ".join(file.name for file in found[:6])
        raise InputError(f"{folder} holds {len(found)} recordings ({names}). Name one of them.")
    return found[0]


def _opening(file: Path) -> bytes:
    try:
        with file.open("rb") as opened:
            return opened.read(400)
    except OSError:
        return b""  # the reader will say why


def _is_own_kind(file: Path) -> bool:
    """Whether a .dat is BCI2000's, or an .eeg Nihon Kohden's."""
    opening = _opening(file)
    return b"headerlen=" in opening.lower() or opening.startswith((b"EEG-", b"QI-", b"DAE-"))


def _by_content(file: Path, by_ending: Format) -> Format:
    """Several systems use each of these endings."""
    if _ends_in(file, ".nev") and _opening(file).startswith(b"####"):
        return _NEURALYNX
    if _ends_in(file, ".dat .eeg") and _opening(file) and not _is_own_kind(file):
        raise InputError(
            f"{file} does not say which system made it. If a header came with it, such as "
            "BrainVision's .vhdr or Persyst's .lay, put that beside it. If not, export it as EDF+."
        )
    return by_ending
