import pytest

from daq.evaluation.procedure import Sample
from tests.brokers import eventually, mosquitto, retained
from tests.support import edited, simulated


@pytest.fixture(autouse=True)
def no_password_in_the_environment(monkeypatch):
    monkeypatch.delenv("CALBENCH_MQTT_PASSWORD", raising=False)


@pytest.fixture
def broker():
    with mosquitto() as started:
        yield started


@pytest.fixture
def retained_in_the_end(broker):
    """What the broker retains once it has all that a publisher was given. Topics may overtake each other until then."""

    def find(publisher):
        eventually(lambda: publisher._backlog.due_in() is None)
        publisher.publish_value(Sample(0.0, "last", "count", 1, None, {}), "", True)
        return eventually(lambda: "calbench/mass/value/last/count" in (found := retained(broker.url)) and found)

    return find


@pytest.fixture
def plan(tmp_path):
    return edited(tmp_path, "plans/gas-fill.toml", ("cycles = 9", "cycles = 2"))


@pytest.fixture
def run(plan, tmp_path):
    """Runs a session as the daemon does, and returns its sequencer."""

    def run(publisher, *observers, name="session", **options):
        sequencer = simulated(plan, tmp_path / f"{name}.calbench", **options)
        if publisher:
            publisher.track(sequencer.path)
        controlled = [observer(sequencer.controls) for observer in observers]
        sequencer.run([*([publisher.observe] if publisher else []), *controlled])
        return sequencer

    return run
