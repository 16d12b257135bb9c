"""What the customer's certificate says of a comparison."""

from collections.abc import Iterator

from daq.evaluation.content import Content, Item, ResultTable, Stated
from daq.evaluation.display import Table
from daq.evaluation.document import Results
from daq.evaluation.words import joined, say
from daq.metrology.rounding import format_number, format_pair
from daq.procedures.comparison.apparatus import Bath
from daq.procedures.comparison.details import ComparisonDocument, DeviceFigures
from daq.procedures.comparison.observations import Observations
from daq.procedures.comparison.presentation import (
    along_table,
    coefficients_table,
    error_chart,
    factor_of,
    level_unit,
    resistance_of,
    shown,
)
from daq.procedures.comparison.probes import Device


def method(seen: Observations) -> str:
    plan, read = seen.plan, [visit.stop for visit in seen.visits if visit.devices]
    directions = {stop.direction for stop in read} or set(plan.series)
    if isinstance(seen.vessel, Bath):
        opening = say(
            "Each thermometer was compared with the reference thermometer ({reference}).", reference=seen.reference.name
        )
    else:
        opening = say(
            "Each gauge was compared directly with the reference gauge ({reference}).", reference=seen.reference.name
        )
    if seen.imported:
        reading = say("The readings were taken from a table.")
    else:
        reading = say(
            "At each point, once all were steady, they were read in a symmetric order in {cycles} cycles.",
            cycles=plan.cycles,
        )
    if len(directions) < 2:
        series = say("The points were approached from one side only, and the uncertainty holds no hysteresis.")
    elif plan.falling_points:
        series = say("The results are those of the rising series, and the uncertainty holds the hysteresis.")
    else:
        series = say(
            "The results are the means of rising and falling series, and the uncertainty holds the hysteresis."
        )
    scope = say("The results hold only from the lowest point to the highest. U does not allow for drift or for use.")
    return joined([opening, reading, series, say("The error is the indication less the reference."), scope])


def _note(seen: Observations, index: int) -> str:
    device, sensor = seen.plan.devices[index], seen.devices[index]
    notes: list[str] = []
    if seen.plan.unit == "Pa":
        notes.append(say("An indication times the correction factor is the pressure."))
    if seen.zeros.get(sensor.name):
        notes.append(say("The indication at the base pressure was subtracted, and is to be subtracted in use."))
    if rotor := device.rotor:
        diameter, density = format_number(rotor.diameter, "m", 4), f"{rotor.density:g} kg/m³"
        notes.append(
            say(
                "The indication is for σ = 1 and a rotor of {diameter} and {density}.",
                diameter=diameter,
                density=density,
            )
        )
    if head := device.heated_head:
        heater = f"{shown(head.temperature, 'K'):.4g} °C"
        if head.corrected:
            notes.append(
                say(
                    "The reference is the pressure in the head, at {heater}: correct for thermal transpiration.",
                    heater=heater,
                )
            )
        else:
            notes.append(
                say("The errors hold the thermal transpiration of the head, at {heater}, in this gas.", heater=heater)
            )
    if sensor.nominal:
        nominal = f"{device.nominal_resistance:g} Ω"
        notes.append(say("The indication is the temperature that IEC 60751 gives for R0 = {nominal}.", nominal=nominal))
    if device.self_heating or device.high_current:
        notes.append(say("Self-heating was subtracted: the results hold for no current."))
    return joined(notes)


def _errors(seen: Observations, index: int, device: DeviceFigures, results: Results) -> ResultTable:
    (unit, size), rows, resistive = seen.plan.customer_unit, [], bool(seen.devices[index].nominal)
    for point in device["points"]:
        error = results[point["result"]]
        reference, indication = (
            format_pair(shown(point[key], unit) / size, error["U"] / size)[0] for key in ("reference", "indication")
        )
        second = resistance_of(point, error) if resistive else indication
        factor = [factor_of(point)] if unit != "K" else []
        rows.append([reference, second, *factor, *format_pair(error["value"] / size, error["U"] / size)])
    columns = (
        say("Reference / {unit}", unit=level_unit(unit)),
        say("Resistance / Ω") if resistive else say("Indication / {unit}", unit=level_unit(unit)),
        *([say("Correction factor")] if unit != "K" else []),
        say("Error / {unit}", unit=unit),
        f"U / {unit}",
    )
    keys = [point["result"] for point in device["points"]]
    return ResultTable(device["item"], columns, rows, _note(seen, index), keys, unit=(unit, size))


def _tables(seen: Observations, document: ComparisonDocument) -> Iterator[Table]:
    for index, device in enumerate(document["devices"]):
        if device["points"]:
            yield _errors(seen, index, device, document["results"])
        if curve := device.get("curve"):
            yield coefficients_table(device["item"], curve)
            yield along_table(device, curve)
        if sigma := device.get("sigma"):
            what = say("at zero pressure") if device["extrapolated"] else say("mean of the points")
            title = say("Accommodation coefficient of {item}", item=device["item"])
            yield Table(title, ("σ", say("Value"), "k"), [[what, sigma["text"], f"{sigma['k']:.2f}"]])


def _conditions(seen: Observations) -> Iterator[tuple[str, str]]:
    plan = seen.plan
    if isinstance(seen.vessel, Bath):
        yield say("Medium"), seen.vessel.medium
    else:
        yield say("Gas"), plan.gas
        if stated := seen.vessel.temperature:
            yield say("Temperature of the gas"), f"{shown(stated.value, 'K'):.1f} °C"
    for device in plan.devices:
        if device.immersion:
            yield say("Immersion of {item}", item=plan.item_of(device)), f"{device.immersion * 1e3:g} mm"
        if device.current:
            yield say("Current in {item}", item=plan.item_of(device)), f"{device.current * 1e3:g} mA"


def _item(name: str, device: Device) -> Item:
    grade = ("IEC 60751", device.tolerance_class) if device.tolerance_class else None
    return Item(name, device.serial_number, "", device.manufacturer, device.model, grade)


def content(seen: Observations, document: ComparisonDocument) -> Content:
    plan, devices, stated = seen.plan, document["devices"], []
    for index, device in enumerate(devices):
        stated += [Stated(point["result"], "basic_measurementError", index) for point in device["points"]]
        if sigma := device.get("sigma"):
            stated.append(Stated(f"device_{index + 1}_sigma", "vacuum_accommodationCoefficient", index, sigma))
    measured = [device for device in devices if device["points"]]
    return Content(
        tables=list(_tables(seen, document)),
        stated=stated,
        items=[_item(plan.item_of(device), device) for device in plan.devices],
        internal=[
            name
            for name in (*plan.calibrated(), seen.vessel.controller, *seen.unread())
            if name and name != seen.reference.name
        ],
        conditions=list(_conditions(seen)),
        figure=error_chart(measured, document["results"], *plan.customer_unit) if len(measured) == 1 else None,
    )
