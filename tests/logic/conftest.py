import pytest

from ftkit.logic import packages, plans
from ftkit.logic.kernel import Kernel


@pytest.fixture(params=["cudd", "oxidd", "autoref", "engine", "compiled", "scattered"])
def setting(request, monkeypatch):
    """Each BDD package; ftkit's own builder, interpreted and compiled; and groups left apart in the order."""
    name = request.param
    if name in ("cudd", "oxidd", "autoref"):
        pytest.importorskip(name if name == "oxidd" else f"dd.{name}")
        monkeypatch.setenv("FTKIT_BDD", name)
    else:
        monkeypatch.setattr(packages, "MOST_NODES", 2**40)
    monkeypatch.setattr(Kernel, "_worth_compiling", lambda self: name == "compiled")
    if name == "scattered":
        monkeypatch.setattr(plans, "gathered", lambda events, group_of: list(events))
    return name
