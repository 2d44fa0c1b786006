"""The rig file: which devices are on the cart, and how they are wired."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, cast

from pydantic import BaseModel, ConfigDict, Field, field_validator

from devices.adapter import DeviceSettings, SourceSettings
from devices.registry import source_type, trigger_box_type
from sessions.errors import InputError
from sessions.folder import check_name
from sessions.user_files.text import read_toml
from sessions.user_files.validation import validate

_Length = Annotated[float, Field(gt=0, strict=True)]


class Display(BaseModel):
    """The patient's screen. Screens are counted from 0."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    screen: int = Field(default=0, ge=0, strict=True)
    distance_cm: _Length | None = None
    width_cm: _Length | None = None


class Decoder(BaseModel):
    """The live decoder. Its LSL outlets put a patient's data on the network."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    enabled: bool = True
    outlets: bool = False


@dataclass(frozen=True)
class Rig:
    name: str
    line_frequency: float
    display: Display
    trigger: DeviceSettings | None
    streams: dict[str, SourceSettings]
    """In the file's order. The first neural one is the reference."""
    marker_source_id: str
    """The LSL source_id under which the cues are announced."""
    origin: str = field(default="The rig file", compare=False)
    """Where it was read from, for error messages."""
    decoder: Decoder = field(default_factory=Decoder)

    @property
    def requests(self) -> tuple[str, ...]:
        """What a person must do for the streams to open."""
        return tuple(stream.request for stream in self.streams.values() if stream.request)

    def as_json(self) -> dict[str, Any]:
        """Plain data that `parse_rig` takes back."""
        trigger = {"trigger": _plain(self.trigger)} if self.trigger else {}
        decoder = {"decoder": _plain(self.decoder)} if self.decoder != Decoder() else {}
        return {
            "name": self.name,
            "line_frequency": self.line_frequency,
            "marker_source_id": self.marker_source_id,
            "display": _plain(self.display),
            **trigger,
            **decoder,
            "streams": {name: _plain(stream) for name, stream in self.streams.items()},
        }


class _Outline(BaseModel):
    """The file, with the tables that belong to adapters still unread."""

    model_config = ConfigDict(extra="forbid")

    name: str = Field(min_length=1, examples=['"ward-cart-1"'])
    line_frequency: float = Field(examples=["60"])
    marker_source_id: str | None = Field(default=None, min_length=1)
    display: Display = Display()
    decoder: Decoder = Decoder()
    trigger: dict[str, Any] | None = None
    streams: dict[str, Any] = Field(default_factory=dict)

    @field_validator("line_frequency")
    @classmethod
    def _is_mains(cls, hertz: float) -> float:
        if hertz not in (50, 60):
            raise ValueError(f"{hertz:g} is not a mains frequency. Use 50 or 60")
        return hertz


def load_rig(path: str | Path) -> Rig:
    return parse_rig(read_toml(Path(path)), str(path), Path(path).parent)


def parse_rig(data: Mapping[str, Any], origin: str, folder: Path | None = None) -> Rig:
    """`origin` names where the data came from, for error messages. Paths start from `folder`."""
    outline = validate(_Outline, data, origin)
    trigger = None
    if outline.trigger is not None:
        trigger = _settings(outline.trigger, trigger_box_type, origin, "trigger")
    streams: dict[str, SourceSettings] = {}
    for name, table in outline.streams.items():
        place = f"streams.{name}"
        try:
            _check_stream(name, table, [earlier.lower() for earlier in streams])
        except InputError as error:
            raise InputError(f"{origin}: {place}: {error}") from None
        streams[name] = cast(SourceSettings, _settings(table, source_type, origin, place, folder))
    markers = outline.marker_source_id or f"speechrig-{outline.name}"
    return Rig(
        outline.name,
        outline.line_frequency,
        outline.display,
        trigger,
        streams,
        markers,
        origin,
        outline.decoder,
    )


def _check_stream(name: str, table: object, earlier_names: list[str]) -> None:
    if not isinstance(table, dict):
        raise InputError("not a table. Give each stream a named table, as in [streams.ecog].")
    check_name(name, "stream name")
    if name.lower() in earlier_names:
        raise InputError("another stream's name differs only in case. Rename one of them.")


def _settings(
    table: dict[str, Any],
    adapter_type: Callable[[str], Any],
    origin: str,
    place: str,
    folder: Path | None = None,
) -> DeviceSettings:
    # The other keys depend on the adapter, so it is read first, along with any misspelling of it.
    near = get_close_matches("adapter", table, n=1)
    adapter = validate(DeviceSettings, {key: table[key] for key in near}, origin, place).adapter
    try:
        model: type[DeviceSettings] = adapter_type(adapter).settings_type
    except InputError as error:
        raise InputError(f"{origin}: {place}.adapter: {error}") from None
    return validate(model, table, origin, place, context=folder)


def _plain(settings: BaseModel) -> dict[str, Any]:
    return settings.model_dump(mode="json", exclude_none=True)
