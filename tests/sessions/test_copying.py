import hashlib
import sys

import pytest

from sessions.copying import CHECKSUMS, copy_session
from sessions.errors import InputError, RigError
from sessions.folder import create_session
from sessions.manifest import Manifest


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "first"
    create_session(folder, Manifest(participant="P01", seed=0, line_frequency=50, blocks=()))
    (folder / "raw/samples.bin").write_bytes(bytes(range(256)))
    return folder


@pytest.fixture
def disk(tmp_path):
    (tmp_path / "disk").mkdir()
    return tmp_path / "disk"


def test_a_copy_is_whole_private_and_listed_by_checksum(folder, disk):
    copy = copy_session(folder, disk)
    assert copy == disk / "P01/first"
    if sys.platform != "win32":  # where a folder takes the rights of the one above it
        assert copy.stat().st_mode & 0o077 == 0
    listed = dict(line.split("  ")[::-1] for line in (copy / CHECKSUMS).read_text().splitlines())
    assert listed.keys() == {"session.json", "raw/samples.bin"}
    for name, digest in listed.items():
        assert (copy / name).read_bytes() == (folder / name).read_bytes()
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest


def test_a_second_copy_leaves_the_first_as_it_was(folder, disk):
    first = copy_session(folder, disk)
    (folder / "raw/samples.bin").write_bytes(b"later")
    assert (copy_session(folder, disk) / "raw/samples.bin").read_bytes() == b"later"
    assert (first / "raw/samples.bin").read_bytes() == bytes(range(256))


def test_a_disk_that_changes_a_byte_leaves_no_copy(folder, disk):
    def spoil(activity, fraction):
        for path in disk.glob("P01/.*/raw/samples.bin"):
            path.write_bytes(bytes(256))

    with pytest.raises(RigError, match=r"samples\.bin read back wrongly"):
        copy_session(folder, disk, spoil)
    assert not list((disk / "P01").iterdir())


def test_a_missing_disk_or_the_session_itself_is_refused(folder, disk):
    for destination in (disk / "unplugged", folder / "raw"):
        with pytest.raises(InputError):
            copy_session(folder, destination)
