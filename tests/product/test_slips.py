"""Slips that new users make, on the command line and in a notebook."""

import pytest

import ftkit
from product_support import EXAMPLES, analyzed, command

PLAIN = EXAMPLES / "ageing/tree.xml"


@pytest.mark.parametrize("flag", ["--report", "--dot"])
def test_an_output_flag_without_its_value_spares_the_file_after_it(flag, tmp_path):
    wear = tmp_path / "wear.FTK"
    wear.write_text("event POWER = 0.1")
    status, _, err = command("analyze", PLAIN, flag, wear)
    assert (status, wear.read_text()) == (2, "event POWER = 0.1")
    assert "would overwrite this .FTK file" in err


@pytest.mark.parametrize(
    ("words", "says"), [(["--report", "out", "--dot", "./out"], "would both write"), (["--csv", ""], "--csv is empty")]
)
def test_outputs_need_places_of_their_own(words, says, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, err = command("analyze", PLAIN, *words)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert says in err


def test_a_file_in_place_of_the_command_gets_an_example():
    assert "'ftkit analyze tree.xml'" in command(PLAIN).err


@pytest.mark.parametrize(
    ("times", "noticed"), [("8,760", True), ("4,380h, 17,520h", True), ("100,200", False), ("10,100,1000", False)]
)
def test_a_list_that_looks_like_thousands_draws_a_notice(times, noticed):
    status, _, err = command("analyze", PLAIN, "--times", times)
    assert (status, "never thousands" in err) == (0, noticed)


def test_commas_between_a_functions_arguments_do_not_split_a_sweeps_values():
    printed = command("sweep", PLAIN, "--vary", "pump-rate=max(1e-5, 2e-5),1e-4", "--json").json()
    assert printed["values"] == [{"pump-rate": 2e-5}, {"pump-rate": 1e-4}]


@pytest.mark.parametrize("document", [{"format": 1}, {"format": 1, "command": "other"}])
def test_printing_a_damaged_result_raises_our_error(document):
    with pytest.raises(ftkit.FtkitError, match="not as ftkit writes it"):
        str(ftkit.Result.from_dict(document))


def test_slips_with_a_result_are_named():
    result = analyzed("event e = 0.1")
    with pytest.raises(AttributeError, match="the nearest is 'probability'"):
        _ = result.tops["e"].probabilty
    with pytest.raises(ftkit.OptionError, match="each name as a text"):
        result.plot(["e"])


def test_a_history_without_a_jump_shows_something_in_a_notebook():
    model = ftkit.loads("process p = msm { rates = [0] }; event e when p is failed")
    assert "no rows" in ftkit.replay(model)._repr_html_()
