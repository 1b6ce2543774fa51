"""An option that takes one value is refused when it is given two.

Typer would keep the last, without a word.
"""

from typing import Any

from typer.core import TyperCommand

from fixsweep.errors import InputError, shortened


class OptionsOnce(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single = [
            item for item in self.params if item.param_type_name == "option" and not item.multiple
        ]
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option in (item for item in single if given.count(item) > 1):
            if len(values := dict.fromkeys(self._values(ctx, option, args))) > 1:
                both = " and ".join(shortened(value, 30) for value in values)
                raise InputError(
                    f"{option.opts[0]} is given more than once ({both}), and takes one value. "
                    "Keep one."
                )
        return super().parse_args(ctx, args)

    def _values(self, ctx: Any, option: Any, args: list[str]) -> list[Any]:
        """The parser keeps only the last, so it is shown each beginning of the line."""
        values = []
        for length in range(1, len(args) + 1):
            try:
                found, _, _ = self.make_parser(ctx).parse_args(args[:length])
            except Exception:  # Typer's versions differ in the class
                continue  # cut between an option and its value
            if option.name in found:
                values.append(found[option.name])
        return values
