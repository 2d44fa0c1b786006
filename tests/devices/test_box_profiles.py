import sys

import pytest
import serial

from devices.registry import make_trigger_box
from devices.rig import parse_rig
from sessions.errors import InputError
from tests.devices.trigger_boxes import RULES, Rules, VirtualBox
from tests.lsl_outlet import wait_for

# Every bit, a repeat, and bytes that text handling would spoil.
CODES = [1, 2, 4, 8, 16, 32, 64, 128, 128, 10, 13, 17, 19, 0x7B, 0xAB, 255]


def box_on(port, **table):
    rig = {"name": "cart", "line_frequency": 50}
    rig["trigger"] = {"adapter": "serial", "port": port, **table}
    return make_trigger_box(parse_rig(rig, "cart.toml").trigger)


def drive(rules, codes, **table):
    with VirtualBox(rules) as virtual:
        box = box_on(virtual.port, **table)
        box.open()
        for code in codes:
            box.pulse(code)
        box.close()
    return virtual


@pytest.mark.parametrize("name", RULES)
def test_each_profile_keeps_its_boxs_rules_with_pulses_back_to_back(name):
    virtual = drive(RULES[name], CODES, **dict(zip(("box", "switch"), name.split(), strict=False)))
    assert (virtual.codes, virtual.faults, virtual.level) == (CODES, [], 0)


@pytest.mark.parametrize(
    ("rules", "table"),
    [
        (Rules(115_200), {}),
        (Rules(57_600, rb"T(?P<decimal>\d+)\n", 5), {"baud": 57_600, "frame": "T{decimal}\n"}),
        (
            Rules(115_200, rb"(?P<byte>.)\xc8\0", 3, width_s=0.01, zero_is_a_pulse=True),
            {"frame": "{byte}\u00c8\u0000", "ended_by": "box"},
        ),
    ],
)
def test_a_generic_box_is_driven_as_the_rig_file_says(rules, table):
    virtual = drive(rules, CODES, box="generic", ready_s=0, **table)
    assert (virtual.codes, virtual.faults, virtual.level) == (CODES, [], 0)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal's baud rate")
@pytest.mark.parametrize(
    ("name", "table", "fault"),
    [
        ("triggerbox-plus", {"box": "triggerbox"}, "baud"),
        ("triggerbox", {"box": "biosemi"}, "still on the lines"),
        ("mmbt-s P", {"box": "mmbt-s", "switch": "S"}, "holds up"),
        ("bbtk", {"box": "triggerbox"}, "no command"),
        ("bbtk", {"box": "generic", "frame": "{hex}", "ready_s": 0}, "before the reset"),
        ("cedrus-xid", {"box": "triggerbox"}, "no command"),
    ],
)
def test_a_virtual_box_objects_to_the_wrong_profile(name, table, fault):
    assert fault in " ".join(drive(RULES[name], CODES[:4], **table).faults)


def test_a_virtual_box_objects_to_a_code_during_a_pulse():
    with VirtualBox(Rules(None, width_s=60)) as virtual:
        with serial.serial_for_url(virtual.port) as port:
            port.write(b"\1\2")
        wait_for(lambda: len(virtual.codes) == 2)
    assert virtual.faults == ["b'\\x02' came too soon"]


def test_pulses_last_10_ms_unless_the_rig_file_says_otherwise():
    assert box_on("COM3", box="triggerbox-plus").spacing_s == 0.02
    assert drive(RULES["cedrus-xid"], [], box="cedrus-xid").width_s == 0.01
    assert drive(RULES["cedrus-xid"], [], box="cedrus-xid", pulse_ms=25).width_s == 0.025


def test_the_closing_code_is_left_on_the_lines():
    assert drive(RULES["triggerbox"], [5], box="triggerbox", closing_code=255).level == 255


def test_an_mmbt_s_is_opened_with_dtr_on_and_rts_off(monkeypatch):
    port = serial.serial_for_url("loop://", do_not_open=True)
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    box = box_on("COM3", box="mmbt-s", switch="P")
    box.open()
    assert (port.dsr, port.cts, port.read(port.in_waiting)) == (True, False, b"\0")
    box.close()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"box": "mmbt-s"}, 'trigger: switch is missing.*"P"'),
        ({"box": "mmbt-s", "switch": "p"}, "trigger.switch: .*Did you mean 'P'"),
        ({"box": "mmbt-s", "switch": "P", "pulse_ms": 10}, "pulse_ms cannot be set"),
        ({"box": "biosemi", "baud": 9600}, "baud cannot be set"),
        ({"box": "generic", "baud": 1200}, "trigger.baud: .*bootloader"),
        ({"box": "generic", "frame": "T{code}"}, "trigger.frame: it needs {byte}"),
    ],
)
def test_a_setting_that_does_not_fit_the_box_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        box_on("COM3", **table)
