"""No option that is given twice is dropped."""

import pytest
import typer.main
from fixsweep import InputError
from fixsweep.cli.main import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_an_option_is_repeatable_or_refuses_a_second_value(name):
    command = COMMANDS[name]
    assert command.params or name == "list"
    for option in (item for item in command.params if item.param_type_name == "option" and not item.multiple):
        twice = [option.opts[0], "1", f"{option.opts[0]}=2"]
        if option.is_flag and not (twice := [*option.opts[:1], *option.secondary_opts])[1:]:
            continue
        with pytest.raises(InputError, match=f"{option.opts[0]} is given more than once"):
            command.make_context(name, twice)


def test_the_same_value_twice_is_no_conflict():
    given = COMMANDS["table"].make_context("table", ["s.zarr", "-o", "a.txt", "--tuned", "--output=a.txt", "--tuned"])
    assert str(given.params["output"]) == "a.txt"
