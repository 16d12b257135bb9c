"""A daemon without a server."""

import shutil
from contextlib import contextmanager

from daq.daemon.daemon import Daemon
from daq.daemon.folder import Folder
from daq.daemon.shelf import Shelf
from daq.sequencer.engine import Options
from tests.brokers import eventually
from tests.support import CONFIGS


def laboratory(folder):
    """With the example mass bench and its plan for one weight."""
    for file in ("benches/mass.toml", "plans/weight.toml"):
        (folder / "lab" / file).parent.mkdir(parents=True)
        shutil.copy(CONFIGS / file, folder / "lab" / file)
    return folder / "lab"


def change(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@contextmanager
def running(lab, *, simulate=True, **more):
    with Daemon(Folder.of(lab), Shelf(lab / "sessions"), simulate=simulate, **more) as daemon:
        yield daemon


def begin(daemon, plan="weight", **options):
    return daemon.start(lambda plans: (plans.load(plan), Options(simulate=True, seed=1, **options)))


def finish(sitting):
    """Confirms every prompt, and gives the result document."""

    def attend():
        if prompt := sitting.sequencer.evaluation.prompt:
            sitting.sequencer.controls.answer(prompt.seq, "")
        return sitting.over.is_set()

    eventually(attend, "the session's end")
    return sitting.sequencer.evaluation.document()
