import shutil
import warnings

import mne
import numpy as np
import pytest
import soundfile

import sessions
from calibration.align import align
from runner.offline.importing.importing import Import, import_session
from runner.offline.pipeline import analyze_session
from sessions.errors import InputError
from sessions.session import open_session
from tests import command_line
from tests.runner.simulated import simulate
from tests.sessions.recordings import writers

NOISE = np.random.default_rng(0).integers(-200, 200, (3, 100 * 256))
HEADER = "onset,duration,trial_type"


def write_out(folder, neural):
    """An analysed session as a lab would keep it: a neural file, a WAV and a table."""
    session = open_session(folder)
    raw = sessions.open_session(session.path).to_mne().pick(["ecog", "seeg"]).set_annotations(None)
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        raw.save(neural) if neural.suffix == ".fif" else raw.export(neural)
    microphone, time_map = session.stream("mic"), align(session).streams["mic"].time_map
    times_s = np.arange(int(raw.times[-1] * microphone.rate_hz)) / microphone.rate_hz
    voice = microphone.read(0, microphone.samples, microphone.info.columns("audio"))[:, 0]
    at = np.nan_to_num(time_map.samples(times_s)).round().astype(int).clip(0, len(voice) - 1)
    soundfile.write(neural.with_suffix(".wav"), voice[at], int(microphone.rate_hz))
    rows = [
        f"{row['onset']},{row['duration']},{row['trial_type']},{row['response']}"
        for row in command_line.events(folder)
    ]
    neural.with_suffix(".csv").write_text("\n".join([f"{HEADER},mode", *rows]), encoding="utf-8")
    return neural.with_suffix(".csv"), neural.with_suffix(".wav")


@pytest.fixture
def imported(tmp_path):
    def run(*rows, paradigm="isolated-phonemes", header=HEADER, starts_s=None, **options):
        signals = {f"G{number}": row for number, row in enumerate(NOISE, start=1)}
        neural = writers.write_edf(tmp_path / "a.edf", signals, 256, starts_s=starts_s)
        table = tmp_path / "events.csv"
        table.write_text("\n".join([header, *rows]), encoding="utf-8")
        import_session(tmp_path / "out", Import(paradigm, neural, table, **options))
        return open_session(tmp_path / "out")

    return run


def test_the_command_decodes_as_the_original_session_did(tmp_path):
    original, out = simulate(tmp_path / "original"), tmp_path / "séance 1"
    analyze_session(original)
    events, audio = write_out(original, tmp_path / "lab.vhdr")
    files = ["--neural", tmp_path / "lab.vhdr", "--events", events, "--audio", audio]
    done = command_line.speechrig("import", "isolated-phonemes", *files, "--out", out)
    assert "report.html" in done.stdout
    before, after = command_line.events(original), command_line.events(out)
    for column in ("onset", "duration", "sample", "trial_type"):
        assert [row[column] for row in after] == [row[column] for row in before]
    voices_s = [
        [r["voice_onset"] for r in rows if r["trial_type"] != "rest"] for rows in (before, after)
    ]
    assert np.median(np.abs(np.subtract(*np.array(voices_s, float)))) < 0.003
    scores = [command_line.headline(folder)["score"] for folder in (original, out)]
    assert scores[1] == pytest.approx(scores[0], abs=0.09)


def test_no_name_is_kept_and_nothing_to_decode_is_no_failure(real_data, tmp_path):
    neural = shutil.copy(real_data / "formats/micromed/EEG_496790.TRC", tmp_path / "Quarles.TRC")
    (table := tmp_path / "Quarles.csv").write_text(f"{HEADER}\n2,1,p\n5,1,cough\n")
    import_session(tmp_path / "out", Import("isolated-phonemes", neural, table))
    findings = analyze_session(tmp_path / "out")
    assert not findings.failures
    assert {"too-few-trials", "events-table"} <= {notice.code for notice in findings.notices}
    for file in filter(lambda path: path.is_file(), (tmp_path / "out").rglob("*")):
        assert not any(name in file.read_bytes() for name in (b"PLACEHOLDER", b"Quarles")), file


def test_cues_keep_their_onsets_and_nearest_samples_across_a_gap(imported):
    starts_s = [second + 2.5 * (second >= 10) for second in range(100)]
    rows = ["20.003,1,k", "3.001,n/a,P", "11,1,u", "0,0,rest", "-4,1,a", "300,1,a"]
    session = imported(*rows, starts_s=starts_s)
    alignment = align(session)
    assert [cue.onset_s for cue in alignment.cues] == pytest.approx([-4, 0, 3.001, 11, 20.003, 300])
    assert [cue.sample for cue in alignment.cues] == [None, 0, 768, None, 4481, None]
    assert [(g.at_sample, g.missing_samples) for g in alignment.streams["ecog"].gaps] == [
        (2560, 640)
    ]
    assert "outside the recording" in session.manifest.warnings[0]


def test_no_row_is_dropped_silently(imported):
    rows = ["1,3,p", "2,1,k", "2,1,k", "n/a,1,u", "5,1,", "7,1,cough", "9,1,BAD_ACQ_SKIP"]
    manifest = imported(*rows).manifest
    assert [trial.label for trial in manifest.blocks[0].trials] == ["p", "k"]
    told = " ".join(manifest.warnings)
    assert all(f"line {line} " in told for line in range(3, 9))


def test_modes_and_runs(imported):
    rows = ["1;1,5;bet;overt", "4,5;1,5;bat;covert", "8;1,5;beat;", "70;1,5;boot;Imagined"]
    blocks = imported(
        *rows, paradigm="cvc-words", header="Onset;Duration;trial_type;mode"
    ).manifest.blocks
    responses = [[trial.response for trial in block.trials] for block in blocks]
    assert responses == [["aloud", "covert", "aloud"], ["covert"]]


def test_options(imported, tmp_path):
    soundfile.write(tmp_path / "a.flac", np.zeros((80_000, 2)), 8000)
    (tmp_path / "montage.csv").write_text("name,type\nG1,micro\nG2,micro\n")
    session = imported(
        "1,1,a",
        paradigm="vowel-cv",
        audio=tmp_path / "a.flac",
        audio_offset_s=-2.5,
        montage=tmp_path / "montage.csv",
        participant="P07",
        line_hz=50,
    )
    assert (session.stream_names, session.participant) == (["micro", "mic"], "P07")
    assert align(session).streams["mic"].time_map.seconds(24_000) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("row", "header", "complaint"),
    [
        ("1,1,p", "onset,duration,kind", "trial_type"),
        ("soon,1,p", HEADER, "line 2, column onset"),
        ("1,-1,p", HEADER, "line 2, column duration"),
        ("2500,1,p", HEADER, "milliseconds"),
        ("1,1,grip", HEADER, "no row that is a trial"),
        ("1,1,p,loud", f"{HEADER},mode", "line 2, column mode"),
    ],
)
def test_a_wrong_table_makes_no_folder(imported, tmp_path, row, header, complaint):
    with pytest.raises(InputError, match=complaint):
        imported(row, header=header)
    assert not (tmp_path / "out").exists()


def test_a_failure_while_copying_leaves_no_half_session(imported, tmp_path):
    audio = tmp_path / "a.flac"
    soundfile.write(audio, NOISE[0] / 400, 8000)
    audio.write_bytes(audio.read_bytes()[:20_000])
    with pytest.raises(InputError, match=r"a\.flac"):
        imported("1,1,p", audio=audio)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("missing", [1, 2, 5, 256_000])
def test_a_gap_of_any_size_is_exact(imported, missing):
    starts_s = [second + missing / 256 * (second >= 10) for second in range(100)]
    onsets_s = [9.9, starts_s[10] + 0.1, starts_s[90]]
    alignment = align(imported(*(f"{onset_s},0.05,p" for onset_s in onsets_s), starts_s=starts_s))
    assert [gap.missing_samples for gap in alignment.streams["ecog"].gaps] == [missing]
    assert [cue.onset_s for cue in alignment.cues] == pytest.approx(onsets_s, abs=1e-5)
    assert [cue.sample for cue in alignment.cues] == [2534, 2586, 23040]


@pytest.mark.parametrize(
    ("paradigm", "labels"),
    [
        ("cvc-words", ["bet", "boot"]),
        ("rhyme-test", ["bad", "rest"]),
        ("scrolling-text", ["null", "pause"]),
        ("vowel-cv", ["a", "na"]),
    ],
)
def test_words_that_look_like_markers_are_trials(imported, paradigm, labels):
    rows = [f"{onset_s},1,{label}" for onset_s, label in enumerate([*labels, "fixation"])]
    (block,) = imported(*rows, paradigm=paradigm).manifest.blocks
    assert [trial.label for trial in block.trials] == labels
