import pytest

from ftkit.logic import blocks, packages, plans
from ftkit.logic.kernel import Kernel


@pytest.fixture(params=["cudd", "oxidd", "autoref", "engine", "compiled", "scattered", "crowded"])
def setting(request, monkeypatch):
    """Each BDD package; ftkit's own builder, interpreted and compiled; groups left apart, or taken bitwise."""
    name = request.param
    if name in ("cudd", "oxidd", "autoref"):
        pytest.importorskip(name if name == "oxidd" else f"dd.{name}")
        monkeypatch.setenv("FTKIT_BDD", name)
    else:
        monkeypatch.setattr(packages, "MOST_NODES", 2**40)
    monkeypatch.setattr(Kernel, "_worth_compiling", lambda self: name == "compiled")
    if name == "scattered":
        monkeypatch.setattr(plans, "gathered", lambda events, group_of: list(events))
    if name == "crowded":
        monkeypatch.setattr(blocks, "_CROWDED_ENTRIES", 1)
        monkeypatch.setattr(blocks, "_CROWDED_WALKS", 1)
    return name
