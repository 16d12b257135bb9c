"""Simulators by driver name: ours, and those under the entry-point group `calbench.simulators`."""

from importlib.metadata import entry_points
from pkgutil import resolve_name

from simulators.device import Device

_OURS = {
    "and-standard": "balances.and_standard:AndStandard",
    "druck-pace": "controllers.druck_pace:DruckPace",
    "fluke-1529": "thermometers.fluke_1529:Fluke1529",
    "fluke-bath": "controllers.fluke_bath:FlukeBath",
    "inficon-cdg": "gauges.inficon_cdg:InficonCdg",
    "isotech-millik": "thermometers.isotech_millik:IsotechMillik",
    "julabo": "controllers.julabo:Julabo",
    "keysight-counter": "meters.keysight_counter:KeysightCounter",
    "line": "generic.line:Line",
    "mettler-ax": "balances.mt_sics:MtSics",
    "mettler-legacy": "balances.mettler_legacy:MettlerLegacy",
    "mks-670": "gauges.mks_670:Mks670",
    "mks-srg3": "gauges.mks_srg3:MksSrg3",
    "mt-sics": "balances.mt_sics:MtSics",
    "pfeiffer-tpg": "gauges.pfeiffer_tpg:PfeifferTpg",
    "radwag": "balances.radwag:Radwag",
    "rotronic": "ambient.rotronic:Rotronic",
    "sartorius-sbi": "balances.sartorius_sbi:SartoriusSbi",
    "scpi-dmm": "meters.scpi_mainframe:ScpiMainframe",
    "scpi-relay": "meters.scpi_mainframe:ScpiMainframe",
    "tmcl": "actuators.tmcl:TmclModule",
    "tmcl-output": "actuators.tmcl:TmclModule",
    "vaisala-modbus": "ambient.vaisala_modbus:VaisalaModbus",
    "vaisala-ptu300": "ambient.vaisala_ptu300:VaisalaPtu300",
    "vat-valve": "controllers.vat_valve:VatValve",
}


def device_class(driver_name: str) -> type[Device]:
    """Raises ValueError if the driver has no simulator. Drivers that can share an address give the same class."""
    if driver_name in _OURS:
        found = resolve_name(f"simulators.{_OURS[driver_name]}")
    else:
        offered = entry_points(group="calbench.simulators", name=driver_name)
        found = next((entry.load() for entry in offered), None)
    if isinstance(found, type) and issubclass(found, Device):
        return found
    raise ValueError(
        f"the driver {driver_name!r} has no simulator; offer a Device under the entry-point group calbench.simulators"
    )
