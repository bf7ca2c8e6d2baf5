"""A pneumatic valve whose bottom port wears and leaks."""

import ftkit
from ftkit.math import call
from ftkit_plugins.actuator import Actuator, largest_leak

# Each setting's unit, that unit in SI, its default in SI, its range and its meaning. But for the time and the force,
# the defaults are those of PneumaticValveBase in NASA's ProgPy.
_ACTUATOR: dict[str, tuple[str, float, float, dict[str, float], str]] = {
    "opening_time": ("h", 3600, 15, {"above": 0}, "the limit for opening fully (15 [s])"),
    "supply_pressure": ("MPa", 1e6, 5.272421e6, {"above": 0}, "absolute (5.272 [MPa])"),
    "fluid_force": ("MPa*m^2", 1e6, 7600, {"at_least": 0}, "on the plug, against opening (7600 [N])"),
    "top_leak_area": ("m^2", 1, 1e-5, {"at_least": 0}, "the leak at the top port (1e-5 [m^2])"),
    "orifice_area": ("m^2", 1, 1e-5, {"above": 0}, "of each port (1e-5 [m^2])"),
    "discharge_coefficient": ("1", 1, 0.62, {"above": 0, "at_most": 1}, "of each port (0.62)"),
    "piston_area": ("m^2", 1, 8.10732e-3, {"above": 0}, "on which the gas acts (8.107e-3 [m^2])"),
    "stroke": ("m", 1, 0.0381, {"above": 0}, "from closed to open (38.1 [mm])"),
    "dead_volume": ("m^3", 1, 8.10732e-4, {"above": 0}, "each chamber's least volume (0.8107 [L])"),
    "moving_mass": ("MPa*m*h^2", 1e6 * 3600**2, 50, {"above": 0}, "of piston and plug (50 [kg])"),
    "spring_stiffness": ("MPa*m", 1e6, 48_000, {"at_least": 0}, "of the return spring (48000 [N/m])"),
    "spring_offset": ("m", 1, 0.254, {"at_least": 0}, "its compression when closed (254 [mm])"),
    "friction": ("MPa*m*h", 1e6 * 3600, 6000, {"at_least": 0}, "force per speed (6000 [N*s/m])"),
    "gas_temperature": ("K", 1, 293, {"above": 0}, "of the nitrogen (293 [K])"),
}


@ftkit.degradation_model("valve_leak", maintainable=True)
def valve_leak(m: ftkit.ProcessBuilder) -> None:
    """A leak whose area grows by wear_rate (1 + acceleration) until the valve can no longer open in time."""
    wear_rate = m.setting("wear_rate", unit="m^2/h", at_least=0, about="the area's growth per unit of time")
    max_area = m.setting("max_area", default=None, unit="m^2", above=0, about="where it fails; else from the actuator")
    acceleration = m.setting("acceleration", default=0, unit="1", at_least=-1, about="the share of growth added")
    initial_area = m.setting("initial_area", default=0, unit="m^2", at_least=0, about="the area when new")
    derived = _derive_max_area(m)
    if max_area is None:
        max_area = derived
        m.require(derived > 0, "the actuator cannot open in time even without a leak: check its settings' units")
    elif unused := [name for name in _ACTUATOR if m.given(name)]:
        m.refuse(f"`{unused[0]}` has no effect when `max_area` is given", unused[0], "Remove one of them.")

    ok, failed = m.states("ok", "failed")
    area = m.variable("area", initial_area, wear_rate * (1 + acceleration), unit="m^2", wear=True)
    m.transition(ok, failed, when=area >= m.output("max_area", max_area, unit="m^2"))


def _derive_max_area(m: ftkit.ProcessBuilder) -> ftkit.Symbol:
    values: dict[str, ftkit.Symbol | float] = {}
    for name, (unit, in_si, default, bounds, about) in _ACTUATOR.items():
        given = m.setting(name, default=None, unit=unit, about=f"actuator: {about}", **bounds)
        values[name] = default if given is None else given * in_si
    return call(largest_leak, *(values[name] for name in Actuator._fields))


@ftkit.hookimpl
def ftkit_degradation_models() -> list[object]:
    return [valve_leak]
