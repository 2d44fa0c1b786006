"""The programs run here only load a configuration. None of them opens a socket."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.lsl_outlet import make_outlet, unique_id

CONFINE = "from devices.lsl_confinement import confine_lsl; print(confine_lsl())"


def run(program, config):
    environment = {**os.environ, "LSLAPICFG": str(config)}
    command = [sys.executable, "-c", program]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_outlets_take_the_private_session(confined_lsl):
    outlet = make_outlet(unique_id(), 1)
    assert f"SessionID = {outlet.get_info().session_id()}\n" in confined_lsl.read_text()


def test_a_confined_configuration_is_kept_in_silence(confined_lsl):
    result = run(CONFINE, confined_lsl)
    assert (result.stdout.strip(), result.stderr) == (str(confined_lsl), "")


@pytest.mark.parametrize(
    "addition",
    [
        "# a comment that liblsl cannot parse",
        "[ports]\nIPv6 = disable",
        "[multicast]\nAddressesOverride = {127.0.0.1}",
    ],
)
def test_a_doubtful_configuration_is_replaced(confined_lsl, tmp_path, addition):
    doubtful = tmp_path / "lsl.cfg"
    doubtful.write_text(f"{confined_lsl.read_text()}{addition}\n")
    chosen = Path(run(CONFINE, doubtful).stdout.strip())
    assert chosen != doubtful
    assert "ResolveScope = machine" in chosen.read_text()
    chosen.unlink()


def test_confining_too_late_is_an_error(confined_lsl):
    result = run(f"import devices, pylsl; pylsl.protocol_version(); {CONFINE}", confined_lsl)
    assert "RigError: LSL could not be confined" in result.stderr
