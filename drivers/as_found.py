"""The instrument's own settings: recorded as found, watched, and put back where a driver changed them."""

from collections.abc import Callable, Mapping

from drivers.errors import InstrumentError, SettingChanged

_OURS = " (set by calbench)"


class AsFound:
    """Each driver has one. Names and values are short text, as the operator would find them on the front panel."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._found: dict[str, str] = {}
        self._ours: dict[str, str] = {}
        self._owed: dict[str, Callable[[str], None]] = {}
        self._earlier: Mapping[str, str] = {}

    def watch(self, name: str, value: str) -> None:
        """Tell of a setting that changes what a reading means. Raises SettingChanged unless it is as it was.

        A setting that the driver changed must still have the driver's value.
        """
        if name not in self._found:
            self._found[name] = self._earlier.get(name, value)
        if value != (wanted := self._ours.get(name, self._found[name])):
            raise SettingChanged(f"its {name} has changed from {wanted} to {value}; set it back to {wanted}")

    def warn(self, text: str) -> None:
        """Of a setting that is usable but unwise. The session's result gives the warning once."""
        if text not in self.warnings:
            self.warnings.append(text)

    def change(self, name: str, found: str, ours: str, write: Callable[[str], None]) -> None:
        """Give a setting our value through `write`, which `put_back` later calls with the value first found."""
        if name not in self._found:
            left_by_us = found == self._earlier.get(name + _OURS, ours)  # a sitting that was killed put nothing back
            self._found[name] = self._earlier.get(name, found) if left_by_us else found
        if self._found[name] != ours or found != ours:
            self._ours[name] = ours
            self._owed[name] = write  # before the write, which may take effect though its reply is lost
        if found != ours:
            write(ours)

    def keep(self, name: str, found: str, restore: Callable[[str], None]) -> None:
        """For a setting that the driver writes anew as it goes. `put_back` calls `restore` with the first value."""
        self._found.setdefault(name, self._earlier.get(name, found))
        self._ours[name], self._owed[name] = "as needed", restore

    def earlier(self, name: str) -> str | None:
        """What an earlier sitting of the session recorded under this name."""
        return self._earlier.get(name)

    def put_back(self) -> None:
        """Undo every change, the last first. One that fails leaves a warning, with the value to set by hand."""
        while self._owed:
            name, write = self._owed.popitem()
            try:
                write(self._found[name])
            except InstrumentError as error:
                self.warn(f"its {name} could not be put back ({error}); set it to {self._found[name]} by hand")

    def record(self) -> dict[str, str]:
        """For the details of the instrument's identity."""
        return self._found | {name + _OURS: value for name, value in self._ours.items()}

    def resume(self, record: Mapping[str, str]) -> None:
        """Hold the instrument to what an earlier sitting of the session recorded."""
        self._earlier = record
