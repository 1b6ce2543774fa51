"""Which assigned values are still needed, at each place in a method's steps."""

from collections.abc import Set

from fixsweep.language.syntax.statements import Block, Branch, Repetition, Step


class Liveness:
    """`wanted` are the names that are read after the last step.

    With `strictly`, an unread step reads nothing.
    """

    def __init__(self, block: Block, wanted: Set[str], strictly: bool = False) -> None:
        self.strictly = strictly
        self.read: set[Step] = set()
        """The assignments whose value something reads."""
        self.before_pass: dict[Repetition, set[str]] = {}
        """The names whose values a pass of each loop takes over."""
        self._before(block, {*wanted})

    def _before(self, block: Block, live: set[str]) -> set[str]:
        for item in reversed(block):
            if isinstance(item, Branch):
                live = (
                    self._before(item.taken, live)
                    | self._before(item.otherwise, live)
                    | item.formula.names
                )
            elif isinstance(item, Repetition):
                live = self._before_loop(item, live)
            else:
                if item.target in live:
                    self.read.add(item)
                if item.target in live or not self.strictly:
                    live = live - {item.target} | item.formula.names
        return live

    def _before_loop(self, loop: Repetition, after: set[str]) -> set[str]:
        at_test, known = after | loop.formula.names, self.before_pass.get(loop, set())
        while True:
            if loop.tests_first:
                live = at_test | known | self._before(loop.body, at_test | known)
            else:
                live = known | self._before(loop.body, at_test | known)
            if live == known:
                self.before_pass[loop] = live
                return live
            known = live
