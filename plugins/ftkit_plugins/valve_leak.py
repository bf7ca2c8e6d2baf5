"""A pneumatic valve whose bottom port wears and leaks."""

import ftkit


@ftkit.degradation_model("valve_leak", maintainable=True)
def valve_leak(m: ftkit.ProcessBuilder) -> None:
    """A leak whose area grows by wear_rate (1 + acceleration) until the valve can no longer open in time."""
    wear_rate = m.setting("wear_rate", unit="m^2/h", at_least=0, about="the area's growth per unit of time")
    max_area = m.setting("max_area", unit="m^2", above=0, about="the area at which it fails")
    acceleration = m.setting("acceleration", default=0, unit="1", at_least=-1, about="the share of growth added")
    initial_area = m.setting("initial_area", default=0, unit="m^2", at_least=0, about="the area when new")

    ok, failed = m.states("ok", "failed")
    area = m.variable("area", initial_area, wear_rate * (1 + acceleration), unit="m^2", wear=True)
    m.transition(ok, failed, when=area >= max_area)


@ftkit.hookimpl
def ftkit_degradation_models() -> list[object]:
    return [valve_leak]
