import pytest

from sessions.channel_names import pair_names, scalp_places
from sessions.contact import Contact
from sessions.montage_layout import muscle_columns, scalp_columns
from sessions.recordings.channel_types import StatedChannel, describe, with_voice

SCALP = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
KOHDEN = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 T1 T2 Fz Cz Pz A1 A2"


def numbered(stems, count):
    return [f"{stem}{number}" for stem in stems for number in range(1, count + 1)]


@pytest.mark.parametrize("pattern", ["{}", "EEG {}", "EEG {}-Ref", "{}-A1", "POL {}", "EEG-{}"])
@pytest.mark.parametrize("scalp", [SCALP, KOHDEN, "Fz Cz", "F3 C3 P3 O1"])
def test_scalp_sites_are_told_from_strips_with_the_same_letters(pattern, scalp):
    names = (
        [pattern.format(name.upper()) for name in scalp.split()]
        + numbered("GCFT", 8)
        + ["P1", "P2", "P3"]
    )
    assert scalp_places(names) == set(range(len(scalp.split())))


@pytest.mark.parametrize("names", [numbered("ACFOPT", 4), numbered("TC", 32), ["C3", "C4", "G1"]])
def test_an_implant_has_no_scalp_sites(names):
    assert not scalp_places(names)


@pytest.mark.parametrize(
    "pattern", ["B{}-{}", "B{:02}-{:02}", "B'{}-B'{}", "EEG LA {}–{}", "B{}_B{}"]
)
def test_pairs_are_known_in_any_spelling(pattern):
    names = {pattern.format(number, number + 1) for number in range(1, 12)}
    assert pair_names(names | {"G1", "G2"}) == names


def test_the_contacts_of_a_numbered_grid_are_no_pairs():
    assert not pair_names(numbered(["Grid1-", "Grid2-", "elec1_"], 8))


def test_a_montage_or_a_stated_type_says_what_a_channel_carries():
    stated = [StatedChannel(name) for name in ("Cz", "Fz", "G1", "EMG jaw", "X1", "Mic", "DC2")]
    info = describe([*stated, StatedChannel("lip", type="EMG")], 1000, "int16", "")
    montage = [
        Contact(name="Fz", type="ecog"),
        Contact(name="x1", type="misc", role="emg"),
        Contact(name="dc02", type="misc", role="audio"),
    ]
    assert scalp_columns(info.channels, montage) == {0}
    assert muscle_columns(info.channels, montage) == [3, 4, 7]
    assert (info.columns("audio"), with_voice(info, montage).columns("audio")) == ([5], [6])
