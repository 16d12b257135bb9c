"""Starting a session, and taking one up again."""

import secrets
from dataclasses import replace
from pathlib import Path

from daq.archive.recalling import informed
from daq.archive.replaying import fold_session
from daq.config.bench import BY_HAND, Bench
from daq.config.fields import suggest
from daq.errors import InputError
from daq.evaluation.fold import FINAL, Evaluation
from daq.evaluation.procedure import ROOM
from daq.evaluation.registry import find_procedure
from daq.evaluation.setup import Setup
from daq.sequencer.clocks import SimulatedClock, WallClock
from daq.sequencer.engine import Options, Sequencer
from daq.sequencer.recorder import Recorder
from daq.sequencer.rig import Rig, met_simulator
from daq.session.journal import Journal, read_events, session_path
from simulators.laboratory import Laboratory
from simulators.physics.stored import Tweaks
from simulators.physics.trouble import TROUBLES


def simulated_bench(
    bench: Bench,
    setup: Setup | None,
    seed: int,
    clock: WallClock,
    sitting: int = 1,
    tweaks: Tweaks | None = None,
) -> Laboratory:
    """Without a plan, the physics is that of the first procedure whose apparatus the bench describes."""
    procedures = [setup.procedure] if setup else map(find_procedure, bench.apparatus)
    world = next((procedure.world for procedure in procedures), ROOM)
    plan = setup.plan.model_dump(mode="json") if setup else None
    laboratory = Laboratory(world, bench.model_dump(mode="json"), plan, seed, clock, sitting, tweaks)
    for name in setup.plan.instruments(bench) if setup else bench.instruments:
        try:
            if bench.instruments[name].driver not in BY_HAND:
                laboratory.device(name)
        except ValueError as error:
            raise InputError(f"instrument {name!r} cannot be simulated: {error}") from None
    return laboratory


def _equip(
    setup: Setup, bench: Bench, options: Options, seed: int | None, start: float, sitting: int
) -> tuple[WallClock, Rig, Laboratory | None]:
    """With a seed, the simulators stand in for the instruments."""
    if seed is None:
        clock = WallClock(start)
        return clock, Rig(bench, clock), None
    clock = SimulatedClock(start, options.speed)
    tweaks = {**{name: TROUBLES[name] for name in options.trouble}, **options.tweaks}
    laboratory = simulated_bench(bench, setup, seed, clock, sitting, tweaks)
    return clock, Rig(bench, clock, laboratory.connect), laboratory


def _check_trouble(options: Options) -> None:
    if not isinstance(options.trouble, list | tuple):
        raise InputError(f'give trouble as a list of names, such as ["settling"], and not {options.trouble!r}')
    for name in options.trouble:
        if not isinstance(name, str) or name not in TROUBLES:
            raise InputError(f"there is no trouble {name!r}; choose from: {', '.join(TROUBLES)}")
    if options.trouble and not options.simulate:
        raise InputError("--trouble is for a simulated bench; add --simulate")


def start_session(setup: Setup, place: Path, options: Options) -> Sequencer:
    """Identify the instruments, then create the session at `place`: a new file, or a folder to name one in."""
    if place.is_file():
        raise InputError(f"{place} exists, and a session is never overwritten; choose another name")
    _check_trouble(options)
    seed = (secrets.randbelow(2**31) if options.seed is None else options.seed) if options.simulate else None
    clock, rig, laboratory = _equip(setup, setup.bench, options, seed, 0.0, 1)
    journal = None
    try:
        identities = rig.identify(setup.plan.instruments(setup.bench))
        simulated = options.simulate or setup.bench.simulated or met_simulator(identities)
        opening = (setup if simulated else informed(setup, place)).opening(source="run", simulated=simulated, seed=seed)
        if options.trouble:
            opening["trouble"] = list(dict.fromkeys(options.trouble))
        journal = Journal(session_path(place, opening["session"]), new=True)
        past = journal.append([(clock.now(), "opened", opening)])
        journal.consolidate()
        return Sequencer(Recorder(journal, Evaluation(past[0]), clock), rig, laboratory, options, past, identities)
    except BaseException:
        rig.close()
        if journal:
            journal.close()
        raise


def resumable(path: Path) -> Evaluation:
    """The session as it stands, if it can be resumed."""
    return _unfinished(fold_session(path), path)


def _unfinished(evaluation: Evaluation, path: Path) -> Evaluation:
    if evaluation.status in FINAL:
        raise InputError(
            f"{path} is {evaluation.status}, so there is nothing to resume; see it with: daq replay {path}"
        )
    return evaluation


def readdressed(bench: Bench, addresses: dict[str, str]) -> Bench:
    """Instruments that shared a link with a moved one move with it."""
    moves = {}
    for name, address in addresses.items():
        if name not in bench.instruments:
            raise InputError(f"the session's bench has no instrument {name!r}; {suggest(name, bench.instruments)}")
        moves[bench.instruments[name].address] = address
    instruments = {
        name: instrument.model_copy(update={"address": moves.get(instrument.address, instrument.address)})
        for name, instrument in bench.instruments.items()
    }
    return bench.model_copy(update={"instruments": instruments})


def resume_session(path: Path, options: Options) -> Sequencer:
    """A session begun with `simulate` carries on with the same simulated bench, whatever `options` say."""
    evaluation = resumable(path)  # before the file is opened for writing: a refusal leaves it untouched
    journal = Journal(path, new=False)
    try:
        past = list(read_events(path))
        if past[-1].hash != evaluation.last.hash:
            evaluation = _unfinished(Evaluation.of(past), path)
        setup, seed = evaluation.setup, evaluation.opened.data["seed"]
        options = replace(options, trouble=evaluation.opened.data.get("trouble", ()))
        bench = readdressed(setup.bench, options.addresses)
        clock, rig, laboratory = _equip(setup, bench, options, seed, past[-1].elapsed, evaluation.sittings + 1)
    except BaseException:
        journal.close()
        raise
    return Sequencer(Recorder(journal, evaluation, clock), rig, laboratory, options, past, None)
