"""The commands that make or replay a session: run, resume, replay and import."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from daq.cli import options as shared
from daq.cli.options import Json, MonteCarlo, Mqtt, NewSession, PlanFile, Seed, SessionFile, Simulate, Speed
from daq.cli.table_options import with_table_options
from daq.errors import InputError, MeasurementError

if TYPE_CHECKING:
    from daq.evaluation.document import Document
    from daq.evaluation.fold import Evaluation
    from daq.sequencer.engine import Sequencer
    from daq.tables import TableOptions

Item = Annotated[str | None, Option(metavar="TEXT", help="What is calibrated, in place of the plan's.")]
Operator = Annotated[str | None, Option(metavar="NAME", help="Who measures.")]
Customer = Annotated[str | None, Option(metavar="NAME", help="For whom.")]
OtherBench = Annotated[Path | None, Option("--bench", metavar="FILE", help="A bench file in place of the plan's.")]
Trouble = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="Simulate a bad day: settling, wander, curved-drift, outlier or thermal-lag."),
]
OneStage = Annotated[bool, Option("--one-stage", help="Close the session at the end of this stage, to resume later.")]


def present(evaluation: "Evaluation", path: Path | None, as_json: bool, document: "Document | None" = None) -> None:
    """`document` is the evaluation's with more beside it, such as Monte Carlo."""
    from daq.cli.output import SIMULATED, emit_json, print_warnings, say
    from daq.cli.terminal import print_result

    document = document or evaluation.document()
    if not as_json:
        print_result(evaluation, document, path)
        return
    emit_json(document)
    print_warnings(document["warnings"])
    if path:
        say(f"Session: {path}{f'. {SIMULATED}' if evaluation.simulated else ''}", "dim")


def conclude(sequencer: "Sequencer", as_json: bool) -> None:
    """Shows how a sitting ended, and sets the exit status."""
    from daq.cli.attending import CLOSED_ON_PURPOSE
    from daq.cli.output import say

    evaluation = sequencer.evaluation
    present(evaluation, sequencer.path, as_json)
    if evaluation.status in ("suspended", "failed"):
        say(f"Carry on with: daq resume {sequencer.path}")
    if sequencer.failure:
        raise MeasurementError(sequencer.failure)
    if evaluation.status != "complete" and evaluation.reason not in CLOSED_ON_PURPOSE:
        raise Exit(1)


def run(
    plan: PlanFile,
    simulate: Simulate = False,
    seed: Seed = None,
    speed: Speed = None,
    trouble: Trouble = None,
    session: NewSession = None,
    mqtt: Mqtt = None,
    bench: OtherBench = None,
    item: Item = None,
    operator: Operator = None,
    customer: Customer = None,
    one_stage: OneStage = False,
    as_json: Json = False,
) -> None:
    """Run a session at the bench."""
    from daq.api.sittings import new_sitting, prepared
    from daq.cli.attending import attend
    from daq.cli.output import warn
    from daq.sequencer.engine import Options

    if not simulate and (seed is not None or speed is not None or trouble):
        raise InputError("--seed, --speed and --trouble apply only to simulators; add --simulate, or leave them out")
    options = Options(simulate, seed, shared.parse_speed(speed), one_stage=one_stage, trouble=tuple(trouble or ()))
    setup = prepared(plan, bench, item=item, operator=operator, customer=customer)
    with new_sitting(setup, options, session, mqtt, warn) as sitting:
        attend(sitting)
    conclude(sitting.sequencer, as_json)


def resume(
    session: SessionFile,
    speed: Speed = None,
    mqtt: Mqtt = None,
    address: Annotated[list[str] | None, Option(metavar="NAME=ADDRESS", help="An instrument's new address.")] = None,
    one_stage: OneStage = False,
    as_json: Json = False,
) -> None:
    """Carry on after a stop or a crash."""
    from daq.api.sittings import later_sitting
    from daq.cli.attending import attend
    from daq.cli.output import warn
    from daq.sequencer.engine import Options

    addresses = shared.parse_pairs(address, "--address", "balance=COM4")
    options = Options(speed=shared.parse_speed(speed), one_stage=one_stage, addresses=addresses)
    with later_sitting(session, options, mqtt, warn) as sitting:
        attend(sitting)
    conclude(sitting.sequencer, as_json)


def replay(
    session: SessionFile,
    speed: Speed = None,
    with_bench: Annotated[
        Path | None, Option("--with", metavar="FILE", help="Evaluate under this bench file's calibrations too.")
    ] = None,
    mqtt: Mqtt = None,
    monte_carlo: MonteCarlo = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Evaluate a session again, from its file alone."""
    from daq.api.sittings import publishing
    from daq.archive.replaying import replay_session
    from daq.cli.output import warn
    from daq.cli.terminal import Narrator

    pace = shared.parse_speed(speed)
    evaluation = original = replay_session(session)
    document = evaluation.document()
    if with_bench:
        from daq.cli.record_views import reevaluated

        evaluation, marked = reevaluated(original, with_bench, publishing=mqtt is not None)
        document = marked
    with publishing(mqtt, original.setup.bench.name, warn, live=False) as outputs:
        observers = outputs(session)
        if pace:
            narrator = Narrator([original.opened], attended=False)
            observers.append(lambda event, _: narrator.tell(event))
        if observers:  # these see only what was recorded, never a re-evaluation
            replay_session(session, speed=pace, observers=observers)
    if monte_carlo is not None:
        from daq.metrology.montecarlo import monte_carlo as evaluate
        from daq.metrology.montecarlo import warnings_of

        if not document["results"]:
            raise MeasurementError(f"{session} has no result yet to evaluate by Monte Carlo")
        document["monte_carlo"] = evaluate(evaluation.model, monte_carlo, seed, evaluation.setup.plan.coverage)
        document["warnings"] = [*document["warnings"], *warnings_of(document["monte_carlo"])]
    if with_bench and not as_json:
        from daq.cli.record_views import print_reevaluation

        print_reevaluation(evaluation, marked)
    else:
        present(evaluation, session, as_json, document)


@with_table_options
def import_(
    plan: PlanFile,
    table: Annotated[Path, Argument(metavar="TABLE", help="The readings: CSV, text or xlsx.")],
    session: NewSession = None,
    item: Item = None,
    operator: Operator = None,
    customer: Customer = None,
    as_json: Json = False,
    *,
    table_options: "TableOptions",
) -> None:
    """Make a session from readings recorded elsewhere."""
    from daq.api.records import imported
    from daq.cli.output import say

    path, evaluation = imported(plan, table, session, table_options, item=item, operator=operator, customer=customer)
    if not as_json:
        say(f"{table}: {evaluation.opened.data['table_understood']}", "dim")
    present(evaluation, path, as_json)
