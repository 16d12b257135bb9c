import pytest

from drivers.as_found import AsFound
from drivers.errors import NoReply, SettingChanged
from tests.support import edited, on_event, simulated


def test_a_watched_setting_is_refused_until_it_is_set_back():
    settings = AsFound()
    settings.watch("range", "x1")
    for _ in range(2):
        with pytest.raises(SettingChanged, match="its range has changed from x1 to x10; set it back to x1"):
            settings.watch("range", "x10")
    settings.watch("range", "x1")
    assert settings.record() == {"range": "x1"}


def test_changes_are_undone_once_and_the_last_first():
    settings, written = AsFound(), []
    settings.change("unit", "mbar", "1/s", written.append)
    settings.change("time", "30", "10", written.append)
    settings.change("echo", "off", "off", written.append)
    settings.change("unit", "1/s", "1/s", written.append)
    settings.watch("unit", "1/s")
    settings.put_back()
    settings.put_back()
    assert written == ["1/s", "10", "30", "mbar"]
    assert settings.record() == {
        "unit": "mbar",
        "time": "30",
        "echo": "off",
        "unit (set by calbench)": "1/s",
        "time (set by calbench)": "10",
    }


def test_a_change_whose_reply_was_lost_is_still_owed_and_its_failure_spares_the_rest():
    def silent(value):
        raise NoReply("no reply")

    settings, written = AsFound(), []
    settings.change("time", "30", "10", written.append)
    with pytest.raises(NoReply):
        settings.change("unit", "mbar", "1/s", silent)
    settings.put_back()
    assert settings.warnings == ["its unit could not be put back (no reply); set it to mbar by hand"]
    assert written == ["10", "30"]


@pytest.mark.parametrize(("found", "expected"), [("1/s", ["mbar"]), ("Pa", ["1/s", "Pa"])])
def test_a_later_sitting_is_held_to_the_record_and_undoes_what_a_killed_one_left(found, expected):
    settings, written = AsFound(), []
    settings.resume({"head": "1", "unit": "mbar", "unit (set by calbench)": "1/s"})
    with pytest.raises(SettingChanged, match="from 1 to 2"):
        settings.watch("head", "2")
    settings.change("unit", found, "1/s", written.append)
    settings.put_back()
    assert written == expected


def test_a_session_records_a_change_puts_it_back_and_warns_if_it_cannot(tmp_path):
    def session(name, observers=lambda transmitter: ()):
        plan = edited(tmp_path / name, "plans/weight.toml", ("cycles = 6", "cycles = 2"))
        sequencer = simulated(plan, tmp_path / f"{name}.calbench")
        transmitter = sequencer.laboratory.device("ambient")
        assert "STAT" in transmitter.form
        return transmitter, sequencer.run(observers(transmitter))

    transmitter, evaluation = session("calm")
    details = evaluation.identities["ambient"]["details"]
    assert transmitter.form == details["output format"] == type(transmitter).form
    assert "STAT" in details["output format (set by calbench)"]

    def unplugged(transmitter):
        return [on_event("end", lambda _: transmitter.inject("disconnect", seconds=1e9))]

    warnings = session("unplugged", unplugged)[1].document()["warnings"]
    assert any(warning.startswith("ambient: its output format could not be put back") for warning in warnings)
