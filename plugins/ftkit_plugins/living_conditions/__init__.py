"""Degradation inferred by fuzzy rules from the conditions in which a component lives (Baraldi et al., 2010)."""

import ftkit


@ftkit.degradation_model("living_conditions", maintainable=True)
def living_conditions(m: ftkit.ProcessBuilder) -> None:
    """Fuzzy rules turn measured quantities into influencing factors, and those into a state with its failure rate."""
    names = m.texts("states", default=["good", "medium", "bad"], about="the working states, best first")
    rates = m.numbers("failure_rates", unit="1/h", at_least=0, about="one for each working state")
    step = m.setting("step", unit="h", above=0, about="the time between inferences")
    measured = m.rows("measured", default=[], about="[name, source]: each is averaged since installation")
    factors = m.rows("factors", default=[], about="[name, expression]: each is taken as it stands; age is built in")
    sets = m.rows("sets", about="[variable, set, 3 or 4 corners]; an inferred factor's sets need no corners")
    rules = m.texts("rules", about='such as "if amplitude is High and age is Old then state is bad"')

    # Imported here, because every model with a process loads this module.
    from ftkit_plugins.living_conditions.rule_base import RuleBase
    from ftkit_plugins.living_conditions.rules import Fault, folded

    if len(rates) != len(names) or not names:
        m.refuse(f"`failure_rates` needs one rate for each of the states {', '.join(names)}", "failure_rates")
    if len({*map(folded, names), "failed", ""}) != len(names) + 2:
        m.refuse("each working state needs a name of its own, other than 'failed'", "states")
    *states, failed = m.states(*names, "failed")
    try:
        rule_base = RuleBase(m, names, measured, factors, sets, rules)
    except Fault as fault:
        m.refuse(*fault.args)

    for state, rate in zip(states, rates, strict=True):
        m.transition(state, failed, rate=rate)
    # The index of the state inferred, or a negative code for the reason that none could be.
    level = m.variable("level")
    for code, reason in rule_base.failures.items():
        m.require(level != code, reason, "rules")
    stepped = m.variable("stepped#", unit="h")
    for index, state in enumerate(states[:-1]):
        # The guard keeps a state that was just entered from taking a second step at the same instant.
        inferred = {level: rule_base.next_level(index), stepped: m.time}
        m.transition(state, state, every=step, guard=m.time > stepped, do=inferred)
        m.transition(states[: index + 1], states[index + 1], when=level == index + 1)


@ftkit.hookimpl
def ftkit_degradation_models() -> list[object]:
    return [living_conditions]
