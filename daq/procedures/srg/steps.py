"""The work instruction: check and zero, measure the residual drag, run each point, measure the drag again."""

from collections.abc import Callable, Iterator
from functools import partial

from daq.config.bench import Bench
from daq.errors import InputError
from daq.evaluation.procedure import Remaining, Run, Task, Void
from daq.procedures.srg.equation import expected_leak
from daq.procedures.srg.flowmeter import Flowmeter, pascals
from daq.procedures.srg.observations import BELOW_RANGE, Observations
from daq.procedures.srg.records import last_digit
from daq.procedures.srg.stroke import measure_point, unsteady
from drivers.registry import driver_class
from drivers.roles import BoundingGauge

_TEMPERATURE_READINGS = 5
_ZERO_READINGS = 8
_LARGEST_ZERO, _LARGEST_ZERO_CHANGE = 0.01, 5e-4
"""As parts of the lowest fill pressure."""
_ROTOR_PATIENCE = 300.0
_USUAL_ROTOR_INTERVAL = 10.0


def _base_pressure(meter: Flowmeter, bench: Bench, gauge: str) -> tuple[float, bool]:
    """And whether the pressure is only known to be below that, which is where the gauge's range ends."""
    if not issubclass(driver_class(bench.instruments[gauge].driver), BoundingGauge):
        return meter.read("base_gauge", "base").value, False
    reading, below = meter.run.driver(gauge).read_or_bound()
    meter.record("base_gauge", [reading], BELOW_RANGE if below else "base")
    return meter.samples[-1].value, below


def _check_base_pressure(meter: Flowmeter, bench: Bench, limit: float) -> None:
    if not (gauge := meter.apparatus.base_gauge):
        if meter.run.ask(f"Is the chamber's pressure below {pascals(limit)}?", ("yes", "no")) == "no":
            raise Void(f"the operator found the base pressure above {pascals(limit)}")
        return
    base, below = _base_pressure(meter, bench, gauge)
    if below and base > limit:
        raise Void(
            f"the base gauge's range ends at {pascals(base)}, so it cannot show that the pressure is below "
            f"{pascals(limit)}; use a gauge that reads lower, or leave base_gauge out and confirm the pressure by hand"
        )
    if below:
        meter.run.tell(f"The base pressure is below {pascals(base)}, where the gauge's range ends")
    elif base > limit:
        raise Void(f"the base pressure is {pascals(base)}, and at most {pascals(limit)} is allowed; pump for longer")


def _zero(run: Run, seen: Observations) -> None:
    plan, meter = seen.plan, Flowmeter(run, seen.bench)
    meter.isolate(pumping=True)
    run.tell("Pumping the flowmeter down, and watching the temperatures")
    meter.read_temperatures("steady")
    for _ in range(_TEMPERATURE_READINGS - 1):
        run.wait(plan.pump_down / (_TEMPERATURE_READINGS - 1))
        meter.read_temperatures("steady")
    _check_base_pressure(meter, seen.bench, plan.base_limit)
    if faults := list(unsteady(meter.samples, "steady", plan.temperature_tolerance)):
        raise Void("; ".join(faults))
    zeros = []
    for _ in range(_ZERO_READINGS):
        run.wait(seen.apparatus.control.interval / 4)
        zeros.append(meter.read("fill_gauge", "zero"))
    lowest = plan.fill_for(min(plan.points), seen.apparatus, expected_leak(seen))
    first, last = zeros[0].value, zeros[-1].value
    if abs(last) > _LARGEST_ZERO * lowest:
        raise Void(f"the fill gauge reads {pascals(last)} when pumped down; check the pump, or adjust the gauge's zero")
    if first - last > _LARGEST_ZERO_CHANGE * lowest + last_digit(zeros):
        raise Void("the flowmeter's pressure is still falling; lengthen pump_down")


def _drag(run: Run, seen: Observations) -> None:
    plan, meter, rotor = seen.plan, Flowmeter(run, seen.bench), run.driver(seen.apparatus.rotor_gauge)
    meter.isolate()
    if seen.points:
        run.wait(plan.settle, "Pumping the chamber down")
    if seen.apparatus.base_gauge:
        _check_base_pressure(meter, seen.bench, plan.base_limit)
    rotor.discard_interval()
    for _ in range(plan.drag_readings):
        deadline = run.now() + _ROTOR_PATIENCE
        while not (readings := rotor.poll()):
            if run.now() > deadline:
                raise Void(f"the rotor gauge finished no reading in {_ROTOR_PATIENCE:g} s; check its sensor")
            run.wait(min(seen.apparatus.control.interval, 2.0))
        meter.record("rotor_gauge", readings, "drag")


def next_task(seen: Observations) -> Task | None:
    plan = seen.plan
    if not plan.points:
        raise InputError("this plan has no points, so it serves only daq import; add the target pressures")
    if seen.zero is None:
        return Task("zero", "Base pressure, temperatures and the fill gauge's zero", partial(_zero, seen=seen))
    if not seen.drags:
        return Task("drag", "Residual drag", partial(_drag, seen=seen))
    if left := seen.points_left():
        target = plan.points[left[0] - 1]
        fill = min(plan.fill_for(target, seen.apparatus, expected_leak(seen)), seen.apparatus.highest_fill)
        title = f"Point {left[0]} of {len(plan.points)}: {pascals(target)}"
        return Task("stroke", title, partial(measure_point, seen=seen, fill=fill), {"point": left[0]})
    return Task("drag", "Residual drag, again", partial(_drag, seen=seen)) if seen.drag_is_due else None


def remaining(seen: Observations) -> Iterator[Remaining]:
    plan, strokes = seen.plan, len(seen.points_left())
    drags = (not seen.drags) + bool(strokes or seen.drag_is_due)
    watching = plan.outgassing + plan.settle if plan.outgassing else 0.0
    yield Remaining("zero", int(seen.zero is None), plan.pump_down + 30)
    yield Remaining("drag", drags, (plan.drag_readings + 1) * _USUAL_ROTOR_INTERVAL)
    yield Remaining("stroke", strokes, plan.settle + plan.gate + watching + 40)


def safe_state(seen: Observations) -> Iterator[tuple[str, Callable[[Run], None]]]:
    def turn(run: Run, valve: str, is_open: bool) -> None:
        Flowmeter(run, seen.bench).turn(valve, is_open, securing=True)

    yield "stop the motor", lambda run: run.driver(seen.apparatus.motor).stop()
    for part, valve in seen.apparatus.valves.present().items():
        is_open = valve.safe == "open"
        yield f"{'open' if is_open else 'close'} the {part} valve", partial(turn, valve=part, is_open=is_open)
