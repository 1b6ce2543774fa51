"""The NumPy engine: interprets the graph on all unfinished runs at once."""

import numpy as np

from fixsweep.engine.batch import Progress
from fixsweep.engine.sequences import Table
from fixsweep.language.graphs.interpreter import Values, of_runs


class NumpyEngine:
    """The state of a batch, as arrays. The driver calls `advance` for each segment of updates."""

    def __init__(self, progress: Progress) -> None:
        self.progress, self.program = progress, progress.batch.program

    def advance(
        self, runs: np.ndarray, first: int, last: int, tables: list[Table], tested: bool
    ) -> None:
        progress, program, rules = self.progress, self.program, self.progress.rules
        arrays = progress.results.arrays
        self.runs, self.rows = runs, [table.row for table in tables]
        # Copies, since x_prev may come to hold the very array in which x is saved.
        self.values: Values = {item: value[..., runs] for item, value in progress.state.items()}
        self.values |= {item: of_runs(value, runs) for item, value in progress.fixed.items()}
        self.interpreter = self.progress.batch.interpreter(self.runs)
        self.interpreter.evaluate(program.leaves, self.values)
        steady, updates = [*progress.fixed, *program.leaves], list(program.update.values())
        for step, slot in enumerate(rules.slots(first, last).tolist()):
            for term, table, row in zip(program.sequences, tables, self.rows, strict=True):
                now = table.values[step % len(table.values)]
                self.values[term] = now if len(now) == 1 else now[row]
            # An image's metrics cost more than its update, so they wait until they are kept.
            waiting = program.transforms_images and slot < 0
            measures = self._measured(["error"] if waiting else list(program.measures))
            error = measures["error"]
            if slot >= 0:
                for name, measure in measures.items():
                    arrays[name][self.runs, slot] = measure
                if rules.iterates:
                    arrays["iterates"][self.runs, slot] = self.values[program.x].T
            going = (
                (error >= rules.tolerance) & np.isfinite(error)
                if tested
                else np.ones(len(error), bool)
            )
            stopping = ~going if first + step < rules.max_iterations else np.ones(len(error), bool)
            if self.interpreter.failures:
                stopping[list(self.interpreter.failures)] = True
            if np.count_nonzero(stopping):
                measures = self._measured(list(program.measures)) if waiting else measures
                arrays["iterations"][self.runs[stopping]] = first + step
                for name, measure in measures.items():
                    arrays[f"final_{name}"][self.runs[stopping]] = measure[stopping]
                self._leave(stopping)
                if not len(self.runs):
                    return
            following = self.interpreter.evaluate(updates, self.values)
            self.values = {item: self.values[item] for item in steady}
            self.values.update(zip(program.update, following, strict=True))
        self._leave(np.ones(len(self.runs), bool))

    def _measured(self, names: list[str]) -> dict[str, np.ndarray]:
        found = self.interpreter.evaluate(
            [self.program.measures[name] for name in names], self.values
        )
        count = len(self.runs)
        return {
            name: item if len(item) == count else item.repeat(count)
            for name, item in zip(names, found, strict=True)
        }

    def _leave(self, leaving: np.ndarray) -> None:
        """Save the state of these runs and drop them from the working arrays."""
        for item, saved in self.progress.state.items():
            saved[..., self.runs[leaving]] = of_runs(self.values[item], leaving)
        self.progress.failures |= {
            int(self.runs[place]): text for place, text in self.interpreter.failures.items()
        }
        staying = np.flatnonzero(~leaving)
        self.runs, self.rows = self.runs[staying], [row[staying] for row in self.rows]
        self.values = {item: of_runs(value, staying) for item, value in self.values.items()}
        self.interpreter = self.progress.batch.interpreter(self.runs)
