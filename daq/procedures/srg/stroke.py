"""One point: fill, hold the pressure with the piston, and measure a stroke."""

from collections.abc import Iterator, Sequence

from daq.evaluation.procedure import Run, Sample, Void
from daq.metrology.budget import Linearised, coverage_factor
from daq.procedures.srg import equation
from daq.procedures.srg.flowmeter import Flowmeter, pascals
from daq.procedures.srg.observations import Observations
from daq.procedures.srg.plan import FEWEST_INTERVALS
from daq.procedures.srg.records import Stroke, commanded, gate_ends, series, values

_TEMPERATURE_READINGS = 12
_FASTEST = 3.0
"""The piston's highest speed under control, over the expected one."""
_SETTLING_PATIENCE = 4
_LEAST_LEAK = 0.1
_TEST_FALL = 4e-4
_GAUGES_AGREE = 0.002
_TIMING = 0.1
"""Seconds by which the host's idea of the gate may be off, to which its clock's rate adds `_CLOCK_RATE`."""
_CLOCK_RATE = 2e-4


def unsteady(samples: Sequence[Sample], during: str, tolerance: float) -> Iterator[str]:
    for place in ("chamber", "flowmeter"):
        found = values(series(samples, f"{place}_thermometer", during))
        if (spread := max(found) - min(found)) > tolerance:
            yield f"the {place}'s temperature moved by {spread:.3f} K, and {tolerance:g} K is allowed"


class Regulator:
    """Holds the pressure that it finds, by proportional and integral action on the piston's speed."""

    def __init__(self, meter: Flowmeter, fill: float, leak: float) -> None:
        self._meter, self._fill = meter, fill
        apparatus = meter.apparatus
        self._control, piston = apparatus.control, apparatus.piston
        self._part = "differential_gauge" if apparatus.differential_gauge else "fill_gauge"
        self._steady_speed = leak / piston.area.value
        self._top_speed = min(_FASTEST * self._steady_speed, piston.top_speed)
        self._gain = self._control.gain * apparatus.flowmeter.volume.value / piston.area.value
        self._set_point: float | None = None
        self._end: int | None = None
        self._time = meter.run.now()
        self.worst = 0.0
        """The largest relative error beyond the tolerance, since this was last set to 0."""

    def adjust(self, during: str) -> None:
        meter = self._meter
        pressure = meter.pressure(during)
        sample = pressure if self._part == "fill_gauge" else meter.read(self._part, during)
        motion = meter.motion(during)
        if self._set_point is None or self._end is None:
            self._set_point, self._end = sample.value, meter.furthest(motion.position.value, pressure.value)
        error = (sample.value - self._set_point) / self._fill
        if abs(error) > self._control.tolerance + (sample.resolution or 0.0) / self._fill:
            self.worst = max(self.worst, abs(error))
        if motion.at_limit_switch:
            raise Void("the piston met a limit switch")
        if motion.position.value >= self._end:
            raise Void(", and ".join(["the piston ran out of travel", *self.complaint()]))
        push, lapse, self._time = -self._gain * error, sample.time - self._time, sample.time
        self._steady_speed = self._possible(self._steady_speed + push * lapse / self._control.integral_time)
        meter.motor.move_to(self._end, self._possible(self._steady_speed + push) / meter.apparatus.piston.microstep)

    def _possible(self, speed: float) -> float:
        return min(max(speed, 0.0), self._top_speed)

    def complaint(self) -> list[str]:
        allowed = self._control.tolerance * 100
        return (
            [f"the pressure wandered by {self.worst * 100:.2g} %, and {allowed:g} % is allowed"] if self.worst else []
        )


def _ticks(run: Run, duration: float, interval: float) -> Iterator[bool]:
    """From now until `duration` is over, the last at its end. Yields whether the thermometers are due."""
    start, count = run.now(), max(round(duration / interval), 1)
    stride = max(count // _TEMPERATURE_READINGS, 1)
    for tick in range(count + 1):
        run.wait(start + duration * tick / count - run.now())
        last = tick == count or run.now() >= start + duration
        yield last or not tick % stride
        if last:
            return


def _watch_rise(meter: Flowmeter, seen: Observations) -> None:
    run, apparatus = meter.run, meter.apparatus
    run.wait(seen.plan.settle, "Letting the fresh gas come to temperature")
    meter.turn("bypass", False)
    run.tell("Watching the pressure with the leak shut")
    for thermometers_due in _ticks(run, seen.plan.outgassing, apparatus.control.interval):
        meter.pressure("rise")
        if apparatus.differential_gauge:
            meter.read("differential_gauge", "rise")
        if thermometers_due:
            meter.read_temperatures("rise")
    meter.turn("bypass", True)


def _settle(run: Run, regulator: Regulator, duration: float, interval: float) -> None:
    run.tell("Settling")
    calm_since = run.now()
    deadline, complaint = calm_since + _SETTLING_PATIENCE * (duration + interval), []
    while (now := run.now()) < deadline:
        regulator.adjust("settle")
        if regulator.worst:
            calm_since, complaint, regulator.worst = run.now(), regulator.complaint(), 0.0
        elif run.now() - calm_since >= duration:
            return
        run.wait(now + interval - run.now())
    raise Void(", and ".join(["the control did not settle", *complaint]) + "; check the gain and the motor")


def _measure(meter: Flowmeter, regulator: Regulator, gate: float) -> None:
    run, apparatus = meter.run, meter.apparatus
    counter, rotor = run.driver(apparatus.counter), run.driver(apparatus.rotor_gauge)
    run.tell(f"Measuring the stroke for {gate:g} s")
    rotor.discard_interval()
    counter.start_count(gate)
    meter.motion("gate")
    for thermometers_due in _ticks(run, gate, apparatus.control.interval):
        regulator.adjust("gate")
        meter.record("rotor_gauge", rotor.poll(), "gate")
        if thermometers_due:
            meter.read_temperatures("gate")
    meter.record("counter", counter.finish_count(), "gate")


def _faults(meter: Flowmeter, seen: Observations) -> Iterator[str]:
    samples, (opened, closed) = meter.samples, gate_ends(meter.samples)
    first, last = commanded(samples, [opened, closed])
    sent = (last - first) / meter.apparatus.piston.microsteps_per_pulse
    counted = series(samples, "counter", quantity="count")[0].value
    if not counted or abs(counted - sent) > 2 + sent * (_TIMING / (closed - opened) + _CLOCK_RATE):
        yield f"the counter and the controller disagree: {counted:.0f} pulses were counted, and {sent:.0f} commanded"
    if not series(samples, "rotor_gauge"):
        yield "the rotor gauge finished no reading; the gate must hold two of its intervals"
    for during in ("rise", "gate") if seen.plan.outgassing else ("gate",):
        if len(series(samples, "flowmeter_thermometer", during)) < FEWEST_INTERVALS - 1:
            yield "the instruments answered too slowly to follow the pressure; lengthen the gate or outgassing"
    yield from unsteady(samples, "gate", seen.plan.temperature_tolerance)


def _check_flow(meter: Flowmeter, seen: Observations) -> None:
    leak, expected = equation.leak(seen, Stroke.measured(meter.samples, meter.apparatus)), equation.expected_leak(seen)
    if leak < _LEAST_LEAK * expected:
        raise Void(f"the flow is only {max(leak / expected, 0.0):.0%} of what was expected; check the leak valve")
    if meter.apparatus.differential_gauge:
        _check_differential(meter, seen, leak)


def _check_differential(meter: Flowmeter, seen: Observations, leak: float) -> None:
    """With its bypass open it shows a perfect control. So it must fall now, and the fill gauge must bear it out."""
    before, fill = meter.read("differential_gauge", "check"), series(meter.samples, "fill_gauge")[-1].value
    fall = _TEST_FALL * fill + 4 * (before.resolution or 0.0)
    meter.run.wait(fall / fill * meter.apparatus.flowmeter.volume.value / leak)
    if before.value - meter.read("differential_gauge", "check").value < fall / 2:
        raise Void("the differential gauge does not fall with the piston at rest; check the bypass and the leak valve")
    budget, alone = Linearised(), [sample for sample in meter.samples if sample.tags["of"] != "differential_gauge"]
    gap = equation.leak(seen, Stroke.measured(alone, meter.apparatus), budget) / leak - 1
    u, dof = budget.u_and_dof(gap)
    if abs(gap.value) > _GAUGES_AGREE + coverage_factor(dof, 0.9999) * u:
        raise Void(
            f"the fill gauge and the differential gauge disagree by {abs(gap.value):.2%} of the flow; "
            "check the bypass valve and the reference volume for a leak"
        )


def measure_point(run: Run, seen: Observations, fill: float) -> None:
    plan, meter, zero = seen.plan, Flowmeter(run, seen.bench), seen.zero
    meter.isolate()
    meter.leave_switch()
    run.tell(f"Filling the flowmeter to {pascals(fill)}")
    meter.fill(fill + (zero.value if zero else 0.0), plan.gas)
    if plan.outgassing:
        _watch_rise(meter, seen)
    meter.turn("leak", True)
    meter.turn("bypass", False)
    regulator = Regulator(meter, fill, equation.expected_leak(seen))
    try:
        _settle(run, regulator, plan.settle, meter.apparatus.control.interval)
        _measure(meter, regulator, plan.gate)
    except Void:
        meter.motor.stop()
        raise
    meter.motor.stop()
    if faults := [*regulator.complaint(), *_faults(meter, seen)]:
        raise Void("; ".join(faults))
    _check_flow(meter, seen)
