"""Loss of a pressurised wall to cavitation."""

import ftkit
from ftkit.math import where


@ftkit.degradation_model("cavitation_erosion", maintainable=True)
def cavitation_erosion(m: ftkit.ProcessBuilder) -> None:
    """A wall that erodes until the loss reaches t_m = P D / (2 (S + y P)), or what is left of it falls to t_m."""
    erosion_rate = m.setting("erosion_rate", unit="m/h", at_least=0, about="thickness lost per unit of time")
    incubation = m.setting("incubation", default=0, unit="h", at_least=0, about="the age before any is lost")
    pressure = m.setting("pressure", unit="MPa", at_least=0, about="P")
    diameter = m.setting("outer_diameter", unit="m", above=0, about="D")
    stress = m.setting("allowable_stress", unit="MPa", above=0, about="S")
    y = m.setting("y", unit="1", at_least=0, about="the design code's coefficient")
    wall = m.setting("wall_thickness", default=None, unit="m", above=0, about="makes t_m the least wall to be left")

    ok, failed = m.states("ok", "failed")
    if incubation.number != 0:
        erosion_rate = where(m.age >= incubation, erosion_rate, 0)
    loss = m.variable("loss", flow=erosion_rate, unit="m", wear=True)
    t_m = pressure * diameter / (2 * (stress + y * pressure))
    m.transition(ok, failed, when=loss >= (t_m if wall is None else wall - t_m))


@ftkit.hookimpl
def ftkit_degradation_models() -> list[object]:
    return [cavitation_erosion]
