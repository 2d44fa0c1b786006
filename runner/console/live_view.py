"""What the run screen shows of a session, from its growing files."""

import io
import time
from collections import deque
from pathlib import Path
from typing import Any

from devices.rig import Display
from runner.authoring.description import block_name
from runner.console.decoder_view import DecoderView
from runner.console.gamma_map import GammaMap
from runner.console.traces import Traces
from runner.live.stage.preview import cue_picture, message_picture
from sessions import events
from sessions.folder import EVENT_LOG
from sessions.montage_layout import lay_out
from sessions.raw.growing_files import GrowingLog, GrowingStream
from sessions.session import Session
from sessions.trials import Feedback, feedback_text

_TRACES_A_PAGE = 6
_FRESH_S = 0.1
_SCREEN_WIDTH_PX = 640


class LiveView:
    """`Watch` calls `for_page` and `screen` from one thread."""

    def __init__(self, folder: Path) -> None:
        session = Session(folder)
        self._manifest, self._blocks = session.manifest, session.manifest.blocks
        self._is_simulated = session.simulated
        self._log = GrowingLog(folder / EVENT_LOG)
        self._traces = {
            name: Traces(GrowingStream(stream.folder))
            for name, stream in sorted(session.streams.items(), key=lambda item: item[1].order)
        }
        laid_out = {
            name: lay_out(traces.stream.info.channels, self._manifest.montage)
            for name, traces in self._traces.items()
        }
        self._pages = [
            (name, list(contacts)[first : first + _TRACES_A_PAGE])
            for name, contacts in laid_out.items()
            for first in range(0, len(contacts), _TRACES_A_PAGE)
        ]
        self._map = None
        if self._pages:
            name, line_hz = self._pages[0][0], self._manifest.line_frequency
            self._map = GammaMap(self._traces[name].stream, laid_out[name], line_hz)
        voiced = [own for own in self._traces.values() if own.stream.info.columns("audio")]
        self._microphone = min(voiced, key=lambda t: t.stream.info.kind != "audio", default=None)
        self.decoder = DecoderView(folder, self._blocks)
        self._names = [block_name(self._blocks, index) for index in range(len(self._blocks))]
        self._history: deque[str] = deque(maxlen=3)
        self._is_clinical = self._is_screen_lost = False
        self._screen_px = (16, 9)
        self._refreshed_s = -_FRESH_S

    def for_page(self, page: int, map_version: int) -> dict[str, Any]:
        """The map is left out if the page has that version already."""
        self._refresh()
        voice, level_db = self._voice()
        is_new = self._map and self._map.version != map_version
        return {
            "participant": self._manifest.participant,
            "simulated": self._is_simulated,
            "blocks": self._names,
            "scrolls": [
                block.trials[0].cues[block.trials[0].main].kind == "scrolling-text"
                for block in self._blocks
            ],
            "practice": [block.practice for block in self._blocks],
            "rates_hz": {name: own.stream.rate_hz for name, own in self._traces.items()},
            "traces": self._electrodes(page) + voice,
            "has_microphone": self._microphone is not None,
            "level_db": level_db,
            "map_stream": self._pages[0][0] if self._pages else None,
            "map": self._map.for_page() if self._map and is_new else None,
            "decoder": self.decoder.for_page(),
            "history": list(self._history),
            "clinical": self._is_clinical,
            "screen_lost": self._is_screen_lost,
        }

    def screen(self, block: int, trial: int | None, cue: int, at_s: float) -> bytes:
        """A cue, or with no trial the block's instructions, as a PNG picture."""
        self._read_log()  # or the feedback that is on the screen may not be known yet
        width, height = self._screen_px
        size_px = (_SCREEN_WIDTH_PX, round(_SCREEN_WIDTH_PX * height / width))
        if trial is None:
            picture = message_picture(self._blocks[block].instructions, size_px)
        else:
            display = Display.model_validate(self._manifest.rig.get("display", {}))
            shown = self._blocks[block].trials[trial].cues[cue]
            if isinstance(shown, Feedback):
                shown = feedback_text(shown, self.decoder.feedback(block, trial))
            picture = cue_picture(shown, size_px, display, min(at_s, shown.duration_s))
        content = io.BytesIO()
        picture.save(content, "PNG", compress_level=1)
        return content.getvalue()

    def _electrodes(self, page: int) -> list[dict[str, Any]]:
        if not self._pages:
            return []
        name, columns = self._pages[page % len(self._pages)]
        traces = self._traces[name]
        lines = traces.stream.info.columns("trigger", "photodiode")[:2]
        return traces.rows(columns) + traces.rows(lines)

    def _voice(self) -> tuple[list[dict[str, Any]], float | None]:
        """The trace and the level of the microphone's loudest channel."""
        if not (traces := self._microphone) or not traces.is_live:
            return [], None
        column = max(traces.stream.info.columns("audio"), key=traces.level_db)
        return traces.rows([column]), traces.level_db(column)

    def _refresh(self) -> None:
        if time.monotonic() < self._refreshed_s + _FRESH_S:
            return
        self._refreshed_s = time.monotonic()
        self._read_log()
        for traces in self._traces.values():
            traces.refresh()
        if self._map:
            self._map.refresh()

    def _read_log(self) -> None:
        for event in self._log.new_events():
            self._follow(event)
            self.decoder.follow(event)

    def _follow(self, event: events.Event) -> None:
        """What the operator did is confirmed from the log, so only once it is stored."""
        match event:
            case events.CueShown() if self._map:
                self._map.note(event, self._blocks[event.block].trials[event.trial])
            case events.DisplayOpened():
                self._screen_px = event.size_px
            case events.Noted(clinical=True):
                self._is_clinical = True
                self._history.append("Clinical event marked")
            case events.Noted():
                self._history.append(f"Note: {event.text}")
            case events.Resumed() | events.Started():
                self._is_clinical = self._is_screen_lost = False
            case events.MarkedBad():
                label = self._blocks[event.block].trials[event.trial].label
                self._history.append(f"Trial {event.trial + 1} ({label}) marked bad")
            case events.BlockSkipped():
                how = "ended early: the evidence is in" if event.sure else "skipped"
                self._history.append(f"Block {event.block + 1} {how}")
            case events.Alarm():
                self._is_screen_lost |= event.source == "stage" and not event.cleared
                self._history.append(event.message)
