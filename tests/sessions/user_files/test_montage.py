import pytest

from sessions.contact import Contact, overlaid
from sessions.errors import InputError
from sessions.montage_layout import lay_out
from sessions.raw.stream_format import Channel
from sessions.user_files.montage import read_contacts, read_montage


def read(tmp_path, text, name="montage.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_montage(tmp_path / name)


def places(names, montage=(), kind="ecog"):
    contacts = lay_out([Channel(name=name, type=kind) for name in names], montage)
    return {c.name: (c.group, c.row, c.column) for c in contacts.values()}


def test_every_real_bids_table_is_read(real_data):
    paths = [*real_data.rglob("*_electrodes.tsv"), *real_data.rglob("*_channels.tsv")]
    assert len(paths) >= 9
    for path in paths:
        lines = path.read_text(encoding="utf-8-sig").splitlines()[1:]
        contacts = read_contacts(path)
        assert [c.name for c in contacts] == [line.split("\t")[0] for line in lines]
        assert [c.status == "bad" for c in contacts] == ["\tbad" in line for line in lines]


def test_real_electrodes_bring_their_statuses(real_data):
    contacts = read_montage(next(real_data.rglob("sub-cm4_electrodes.tsv")))
    assert [(c.name, c.status) for c in contacts[:2]] == [("G1", "good"), ("G2", "bad")]


def test_real_coordinates_follow_their_coordsystem(real_data):
    def first(pattern):
        return read_montage(next(real_data.rglob(pattern)))[0]

    assert first("*space-mni_electrodes.tsv").position_mm == pytest.approx(
        (11.83, -15.16, -7.77), abs=0.01
    )
    assert first("*space-ACPC_electrodes.tsv").space == "ACPC"
    assert first("*space-Talairach_electrodes.tsv").space == "Talairach"
    assert first("sub-cm4_electrodes.tsv").position_mm is None
    assert first("*gripforce_run-0_channels.tsv").type == "seeg"


def test_a_labs_own_sheet(tmp_path):
    contacts = read(
        tmp_path,
        "Implant sheet\nChannel;Type;Grid;Row;Col;X (mm);Y (mm);Z (mm);Status;Remark\n"
        "G1;Grid;left;2;3;-40,5;12;30;OK;by the vein\n"
        "A1;depth;A;;4;;;;Excluded;\nE;ECG;;;;;;;gnd;\n",
    )
    assert contacts == (
        Contact(name="G1", type="ecog", group="left", row=2, column=3, position_mm=(-40.5, 12, 30)),
        Contact(name="A1", type="seeg", group="A", row=1, column=4, status="excluded"),
        Contact(name="E", type="misc", status="ground"),
    )


def test_a_bids_dimension_gives_the_place(tmp_path):
    (contact,) = read(tmp_path, "name\ttype\tdimension\nG7\tcup\t[4x5]\n", "sub-1_electrodes.tsv")
    assert (contact.type, contact.row, contact.column) == (None, 2, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,status\nG1,maybe\n", "line 2, column status: 'maybe' is not known. Use one of good"),
        ("name,type\nG1,wire\n", "column type"),
        ("name,type\nG1,ecog\ng01,ecog\n", "line 3.*listed twice"),
        ("name,type\n,ecog\n", "column name: it is empty"),
        ("name,status\n1-Oct,bad\n", "spreadsheet has turned this into '1-Oct'"),
        ("name,row,column\nG1,0,1\n", "whole numbers from 1"),
        ("name,row,column\nG1,1,\n", "Give both"),
        ("name,x,y,z\nG1,left,1,2\n", "column x"),
        ("name,x,y,z\nG1,1e308,1,2\n", "outside any head"),
        ("name,bad\nG1,yes\n", "Call it status"),
        ("name,type\n", "lists no contact"),
        ("a,b\n1,2\n", "name"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=f"montage.csv.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize("content", ["{", "[]", '{"iEEGCoordinateUnits": "inches"}'])
def test_a_faulty_coordsystem_is_named(tmp_path, content):
    (tmp_path / "coordsystem.json").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=r"coordsystem\.json"):
        read(tmp_path, "name,x,y,z\nG1,1,2,3\n")


def test_groups_and_places_come_from_names():
    found = places(
        [f"EEG G{n:02}-Ref" for n in range(1, 21)]
        + [f"ECOG_RIGHT_{n}" for n in range(6)]
        + [f"HD{n}" for n in range(129, 257)]
        + ["Cz", "C3", "C4"]
    )
    assert found["EEG G10-Ref"] == ("G", 2, 2)
    assert found["ECOG_RIGHT_0"] == ("ECOG_RIGHT", 1, 1)
    assert found["HD256"] == ("HD", 8, 16)
    assert [found[name] for name in ("Cz", "C3")] == [("other", 1, 1), ("other", 1, 2)]
    assert places([f"A'{n}" for n in range(1, 13)], kind="seeg")["A'12"] == ("A'", 1, 12)
    assert places(["1", "2", "3"])["3"] == ("ecog", 1, 3)


def test_strips_of_one_group_get_a_row_each():
    names = ["LIF1", "LIF2", "LAF1", "LAF2"]
    found = places(names, [Contact(name=name.lower(), group="2") for name in names])
    assert list(found.values()) == [("2", 1, 1), ("2", 1, 2), ("2", 2, 1), ("2", 2, 2)]


def test_a_montage_can_claim_a_misc_channel_but_not_the_trigger():
    channels = [
        Channel(name="X1", type="misc"),
        Channel(name="X2", type="misc"),
        Channel(name="T", type="trigger"),
    ]
    assert list(lay_out(channels, [Contact(name=name, type="ecog") for name in ("X2", "T")])) == [1]


def test_electrodes_bring_the_statuses_of_their_own_runs(tmp_path):
    for name, bad in {
        "sub-1_ses-1_task-a_run-1_channels.tsv": "g01",
        "sub-1_ses-1_task-a_run-2_channels.tsv": "G4",
        "sub-1_ses-2_task-a_channels.tsv": "G2",
        "sub-10_ses-1_channels.tsv": "G2",
        "._sub-1_ses-1_channels.tsv": "G2",
        "channels.tsv": "G3",
    }.items():
        (tmp_path / name).write_text(f"name\tstatus\n{bad}\tbad\nG5\tgood\n", encoding="utf-8")
    text = "name\tx\ty\tz\nG1\t1\t2\t3\nG2\t4\t5\t6\nG3\t7\t8\t9\n"
    contacts = read(tmp_path, text, "sub-1_ses-1_space-ACPC_electrodes.tsv")
    assert [c.name for c in contacts if c.status == "bad"] == ["G1", "G4"]
    assert (len(contacts), contacts[0].position_mm) == (4, (1, 2, 3))
    assert [c.name for c in read(tmp_path, text, "electrodes.tsv") if c.status == "bad"] == ["G3"]


def test_a_second_account_moves_a_contact_and_keeps_it_bad():
    recorded, given = [Contact(name="G1", status="bad")], [Contact(name="g1", group="left")]
    assert overlaid(recorded, given) == (Contact(name="g1", group="left", status="bad"),)


def test_inputs_that_nobody_named_may_repeat(tmp_path):
    rows = ["G1\tECOG", *[".....\tSEEG", "N/A\tMISC", "EKG\tECG"] * 2, "DC2\tAUDIO"]
    contacts = read(tmp_path, "name\ttype\n" + "\n".join(rows), "sub-1_channels.tsv")
    assert [contact.name for contact in contacts] == ["G1", ".....", "N/A", "EKG", "DC2"]
    assert (contacts[-1].type, contacts[-1].role) == ("misc", "audio")


@pytest.mark.parametrize(
    ("unit", "x", "guessed"),
    [("m", 41.875, True), ("mm", 0.041875, True), ("m", 0.041875, False), ("cm", 4.1875, False)],
)
def test_a_unit_that_fits_no_head_is_corrected_and_said_to_be(tmp_path, unit, x, guessed):
    (tmp_path / "coordsystem.json").write_text(f'{{"iEEGCoordinateUnits": "{unit}"}}', "utf-8")
    (contact,) = read(tmp_path, f"name,x,y,z\nG1,{x},0,0\n")
    assert contact.position_mm == pytest.approx((41.875, 0, 0))
    assert bool(contact.guess) == guessed
