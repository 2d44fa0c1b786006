import numpy as np
import pytest
from neo.io import BlackrockIO

from sessions.errors import InputError
from sessions.units.readers import read_units
from tests.sessions.recordings import writers
from tests.sessions.units import sorters

TRAINS = {2: np.array([0.5, 1.25, 7.0]), 10: np.array([0.125, 3.0])}


def trains(path):
    return {unit.name: unit.times_s.tolist() for unit in read_units(path).units}


def nev(folder, units):
    writers.write_blackrock(folder / "a.ns3", [(0, np.zeros((20, 1)))], [])
    return sorters.add_to_nev(folder / "a.nev", units)


def test_every_format_gives_the_same_trains_without_the_noise(tmp_path):
    expected = {str(unit): own.tolist() for unit, own in TRAINS.items()}
    noisy = {**TRAINS, 255: np.array([2.0])}
    phy = sorters.write_phy(tmp_path / "sorted/kilosort4", noisy, noise=[255])
    assert list(trains(sorters.write_table(tmp_path / "a.tsv", TRAINS)).items()) == [
        *expected.items()
    ]
    assert trains(phy) == trains(phy.parent) == trains(phy / "params.py") == expected
    assert trains(sorters.write_nwb(tmp_path / "a.nwb", TRAINS)) == expected
    assert trains(nev(tmp_path, noisy)) == {f"ch1#{unit}": own for unit, own in expected.items()}


def test_a_real_nev_reads_as_neo_reads_it(real_data):
    path = real_data / "formats/blackrock/example_1.nev"
    theirs = BlackrockIO(str(path.with_suffix("")), nsx_to_load=[]).read_segment().spiketrains
    expected = {one.name: one.magnitude for one in theirs if not one.name.endswith("#255")}
    ours = trains(path)
    assert ours.keys() == expected.keys() and len(ours) > 100
    for name, times_s in ours.items():
        np.testing.assert_allclose(times_s, expected[name])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('Time,Cluster_ID\r\n1.5,"é 1"\r\n0.25,é 1\r\n\r\n', "utf-8-sig"),
        ("Spikes of Monday\nunit;time\né 1;0,25\né 1;1,5\n", "cp1252"),
        ("unit\ttime\né 1 \t0.25\né 1\t1.5", "utf-16"),
        ("unit, time\né 1, 0.25\né 1 , 1.5", "utf-8"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    (path := tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert trains(path) == {"é 1": [0.25, 1.5]}


def test_units_that_are_numbered_within_channels_stay_apart(tmp_path):
    (path := tmp_path / "a.csv").write_text("channel,unit,time\nA,1,0.5\nB,1,0.75\n", "utf-8")
    assert trains(path) == {"A#1": [0.5], "B#1": [0.75]}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "unit,time\n1,0.5\n1,soon\n", "line 3, column time"),
        ("a.csv", "unit,time\n1,0.5\n1,nan\n", "line 3, column time"),
        ("a.csv", "unit,time\n1,0.5\n,1.5\n", "line 3, column unit"),
        ("a.csv", "unit,time\n1,0,5\n", "3 cells"),
        ("a.csv", "unit,when\n1,0.5\n", "no column time"),
        ("a.csv", "unit,time\n", "no spike"),
        ("a.csv", "unit,time\n" + "".join(f"1,{900 * n}\n" for n in range(30)), "not samples"),
        ("a.mat", "x", "Save the spikes as a table"),
        ("a.nwb", "x", "cannot be read as an NWB file"),
        ("a.nev", "######## Neuralynx", "Neuralynx"),
        ("a.nev", "NEURALEV", "cannot be read as a Blackrock NEV"),
        ("params.py", "sample_rate = 30000", "spike_times.npy"),
    ],
)
def test_mistakes_are_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_units(tmp_path / name)


def test_a_long_silence_of_all_units_is_no_recording_but_a_slow_units_pause_is(tmp_path):
    rng = np.random.default_rng(0)
    busy_s = rng.uniform(0, 100, 5000)
    cut = sorters.write_table(tmp_path / "a.tsv", {1: busy_s[(busy_s < 40) | (busy_s > 60)]})
    np.testing.assert_allclose(read_units(cut).units[0].observed_s, [[-1, 41], [59, 101]], atol=0.2)
    slow = sorters.write_table(tmp_path / "b.tsv", {1: rng.uniform(0, 1000, 200)})
    assert len(read_units(slow).units[0].observed_s) == 1
    stated = sorters.write_nwb(tmp_path / "a.nwb", TRAINS, [[0.0, 4.0], [6.0, 90.0]])
    assert read_units(stated).units[0].observed_s.tolist() == [[0, 4], [6, 90]]
