"""Drivers by name: ours, and those that other packages offer under the entry-point group `calbench.drivers`."""

from difflib import get_close_matches
from importlib.metadata import entry_points
from pkgutil import resolve_name

from drivers.base import Driver
from drivers.errors import SettingsError

_OURS = {
    "and-standard": "drivers.balances.and_standard:AndStandard",
    "druck-pace": "drivers.controllers.druck_pace:DruckPace",
    "fluke-1529": "drivers.thermometers.fluke_1529:Fluke1529",
    "fluke-bath": "drivers.controllers.fluke_bath:FlukeBath",
    "inficon-cdg": "drivers.gauges.inficon_cdg:InficonCdg",
    "isotech-millik": "drivers.thermometers.isotech_millik:IsotechMillik",
    "julabo": "drivers.controllers.julabo:Julabo",
    "keysight-counter": "drivers.meters.keysight_counter:KeysightCounter",
    "line": "drivers.generic.line:Line",
    "manual": "drivers.generic.manual:Manual",
    "mettler-ax": "drivers.balances.mettler_ax:MettlerAx",
    "mettler-legacy": "drivers.balances.mettler_legacy:MettlerLegacy",
    "mks-670": "drivers.gauges.mks_670:Mks670",
    "mks-srg3": "drivers.gauges.mks_srg3:MksSrg3",
    "mt-sics": "drivers.balances.mt_sics:MtSics",
    "pfeiffer-tpg": "drivers.gauges.pfeiffer_tpg:PfeifferTpg",
    "radwag": "drivers.balances.radwag:Radwag",
    "rotronic": "drivers.ambient.rotronic:Rotronic",
    "sartorius-sbi": "drivers.balances.sartorius_sbi:SartoriusSbi",
    "scpi-dmm": "drivers.meters.scpi_dmm:ScpiDmm",
    "scpi-relay": "drivers.actuators.scpi_relay:ScpiRelay",
    "tmcl": "drivers.actuators.tmcl:Tmcl",
    "tmcl-output": "drivers.actuators.tmcl:TmclOutput",
    "vaisala-modbus": "drivers.ambient.vaisala_modbus:VaisalaModbus",
    "vaisala-ptu300": "drivers.ambient.vaisala_ptu300:VaisalaPtu300",
    "vat-valve": "drivers.controllers.vat_valve:VatValve",
}


def driver_names() -> list[str]:
    return sorted({*_OURS, *_others()})


def driver_class(name: str) -> type[Driver]:
    target = _OURS.get(name) or _others().get(name)
    if target is None:
        names = driver_names()
        close = get_close_matches(name.lower(), names, n=1)
        cure = f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(names)}"
        raise SettingsError(f"there is no driver {name!r}; {cure}")
    try:
        found = resolve_name(target)
    except Exception as error:  # another package's import may raise anything
        raise SettingsError(f"the driver {name!r} cannot be loaded from {target}: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise SettingsError(f"the driver {name!r} cannot be used: {target} is not a subclass of drivers.Driver")
    return found


def _others() -> dict[str, str]:
    return {entry.name: entry.value for entry in entry_points(group="calbench.drivers")}
