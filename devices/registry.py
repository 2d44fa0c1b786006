"""Finds adapters by the entry points `speechrig.devices`. Only those asked for are imported."""

from importlib.metadata import entry_points
from typing import Any

from devices.adapter import DeviceSettings, Source, SourceSettings, TriggerBox
from sessions.clock import HostClock
from sessions.errors import InputError
from sessions.user_files.validation import suggest

_GROUP = "speechrig.devices"


def source_type(adapter: str) -> type[Source[Any]]:
    found: type[Source[Any]] = _load(adapter, Source, "a stream")
    return found


def trigger_box_type(adapter: str) -> type[TriggerBox[Any]]:
    found: type[TriggerBox[Any]] = _load(adapter, TriggerBox, "a trigger box")
    return found


def make_source(settings: SourceSettings, clock: HostClock) -> Source[Any]:
    """The adapter for a stream of the rig, not yet open."""
    return source_type(settings.adapter)(settings, clock)


def make_trigger_box(settings: DeviceSettings) -> TriggerBox[Any]:
    """The adapter for the rig's trigger box, not yet open."""
    return trigger_box_type(settings.adapter)(settings)


def _load(adapter: str, base: type, role: str) -> Any:
    installed = entry_points(group=_GROUP)
    if adapter not in installed.names:
        raise InputError(
            f"no adapter is called {adapter!r}. {suggest(adapter, sorted(installed.names))}"
        )
    entry = installed[adapter]
    try:
        found = entry.load()
    except Exception as error:
        raise InputError(
            f"the adapter {adapter!r} ({entry.value}) failed to load: {type(error).__name__}: "
            f"{error}. Reinstall the package that provides it."
        ) from error
    if not (isinstance(found, type) and issubclass(found, base)):
        others = ", ".join(sorted(installed.names - {adapter}))
        raise InputError(f"{adapter!r} is not an adapter for {role}. The others are: {others}.")
    return found
