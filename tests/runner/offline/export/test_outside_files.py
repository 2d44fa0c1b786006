"""Sessions whose samples come from other systems."""

import numpy as np

from runner.offline.export.export import export_session
from runner.offline.export.gathering import Choices
from runner.offline.importing.importing import Import, import_session
from sessions.session import open_session
from tests.runner.offline.export import readers

GIVEN = Choices(age_years=40, sex="other")


def test_nothing_of_a_micromed_headers_patient_is_exported(real_data, tmp_path):
    sample, events = real_data / "formats/micromed/EEG_496790.TRC", tmp_path / "events.tsv"
    header = sample.read_bytes()[:128]
    secrets = [b"PLACEHOLDER", b"SURNAME", b"1970-01-01", b"19700101", sample.stem.encode()]
    assert secrets[0] in header
    events.write_text("onset\tduration\ttrial_type\n0.2\t0.3\tp\n0.6\t0.3\tk\n")
    import_session(tmp_path / "s", Import("isolated-phonemes", sample, events))
    bids, _ = export_session(tmp_path / "s", "bids", tmp_path / "bids", GIVEN)
    nwb, _ = export_session(tmp_path / "s", "nwb", tmp_path / "s.nwb", GIVEN)

    content = (readers.all_bytes(tmp_path / "bids") + readers.all_bytes(nwb)).upper()
    assert [secret for secret in secrets if secret in content] == []
    stream = open_session(tmp_path / "s").reference
    columns = stream.info.columns("ecog")
    expected = readers.in_units(stream, columns)
    np.testing.assert_allclose(
        readers.read_raw(bids).get_data(columns).T * 1e6, expected, atol=1e-6
    )
    with readers.open_nwb(nwb) as file:
        series = file.acquisition[stream.name]
        np.testing.assert_allclose(series.get_data_in_units() * 1e6, expected, atol=1e-2)
        assert series.rate == stream.rate_hz
    assert readers.critical_findings(nwb) == []
