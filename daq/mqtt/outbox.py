"""A marker file for each session whose result the broker has not acknowledged. The result itself is in the journal."""

import json
import os
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path

from daq.errors import InputError, MeasurementError
from daq.evaluation.fold import FINAL
from daq.mqtt.messages import Origin
from daq.session.journal import end_events


class Outbox:
    def __init__(self, folder: Path, bench: str, report: Callable[[str], None]) -> None:
        self._folder, self._bench, self._report = folder, bench, report

    def _marker(self, session: str | None) -> Path:
        return self._folder / f"{sha256(ascii(session).encode()).hexdigest()[:32]}.json"

    def mark(self, session: str, journal: Path) -> None:
        marker = self._marker(session)
        draft = marker.with_suffix(".draft")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with draft.open("w", encoding="utf-8") as file:
                json.dump({"bench": self._bench, "session": session, "path": str(journal.resolve())}, file)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(marker)
        except OSError as error:
            self._report(
                f"{self._folder} cannot be written ({error.strerror}), so the result of {journal} will not be "
                "published if calbench stops before the broker has it; make the folder writable"
            )

    def holds(self, session: str | None) -> bool:
        return self._marker(session).is_file()

    def clear(self, session: str) -> None:
        try:
            self._marker(session).unlink(missing_ok=True)
        except OSError as error:
            self._report(
                f"{self._marker(session)} cannot be removed ({error.strerror}), so its result will be repeated"
            )

    def finished(self) -> list[tuple[Origin, Path]]:
        """The marked sessions that have a result, in the order of their closing. The others may yet be resumed."""
        found = []
        for marker in self._folder.glob("*.json"):
            try:
                noted = json.loads(marker.read_text(encoding="utf-8"))
                if noted["bench"] != self._bench:
                    continue
                journal = Path(noted["path"])
                first, last = end_events(journal)
                opened = first.data
                if opened["session"] != noted["session"]:
                    raise InputError(f"{journal} is now another session")
                if last.kind == "closed" and last.data["status"] in FINAL:
                    found.append((last.utc, Origin(opened["session"], opened["simulated"], False), journal))
            except (InputError, MeasurementError) as error:
                self._report(f"a result cannot be published ({error}); put the session back, or delete {marker}")
            except (OSError, ValueError, KeyError, TypeError):
                self._report(f"{marker} cannot be read as the marker of a session; delete it")
        return [(origin, journal) for _, origin, journal in sorted(found)]
