"""WAsP's turbine file (.wtg), as a table of speed and power."""

from xml.etree import ElementTree

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables.table import Table, TableSettings
from enersweep_kernels.wind.density import STANDARD_DENSITY


def wtg_table(content: bytes, name: str) -> Table:
    """The first curve for the air density nearest to the standard one. Each point counts as a line."""
    try:
        root = ElementTree.fromstring(content)
        curves = root.findall(".//PerformanceTable")
        densities = [float(curve.get("AirDensity", STANDARD_DENSITY)) for curve in curves]
        density = min(densities, key=lambda each: abs(each - STANDARD_DENSITY))
        curve = curves[densities.index(density)]
        limits = next((each.attrib for each in curve.iter("StartStopStrategy")), {})
        cut_in, cut_out = float(limits.get("LowSpeedCutIn", 0)), float(limits.get("HighSpeedCutOut", "inf"))
        points = [
            each.attrib for each in curve.iter("DataPoint") if cut_in <= float(each.attrib["WindSpeed"]) <= cut_out
        ]
        cells = {"speed": [each["WindSpeed"] for each in points], "power": [each["PowerOutput"] for each in points]}
        cells["ct"] = [each.get("ThrustCoEfficient", "") for each in points]
    except (ElementTree.ParseError, ValueError, KeyError) as error:
        raise InputError(f"{name}: looks like a WAsP turbine, but is damaged ({error}). Export it again.") from None
    if not points:
        raise InputError(f"{name}: its power curve has no points. Export it again.")
    headings, rotor = (
        {"speed": "speed (m/s)", "power": "power (W)", "ct": "ct"},
        [["Rotor diameter", root.get("RotorDiameter", "")]],
    )
    table = Table(name, headings, dict(cells), range(1, len(points) + 1), TableSettings(decimal="."), preamble=rotor)
    if abs(density - STANDARD_DENSITY) > 0.005 or densities.count(density) > 1:
        table.note(f"its first curve for {density:g} kg/m3 was read, and taken as that for {STANDARD_DENSITY} kg/m3.")
    return table
