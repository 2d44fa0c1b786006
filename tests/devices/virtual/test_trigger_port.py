import pytest
import serial

from devices.virtual.trigger_port import SocketPort, open_port


@pytest.mark.parametrize("make_port", [open_port, SocketPort])
def test_every_code_passes_and_the_host_can_reopen_the_port(make_port):
    port = make_port()
    for _ in range(2):
        with serial.serial_for_url(port.name) as host:
            host.write(bytes(range(256)))
            read = b""
            while len(read) < 256:
                read += port.read(1.0)
        assert read == bytes(range(256))
