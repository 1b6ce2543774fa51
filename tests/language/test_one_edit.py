"""A slip of one token in a shipped formula is refused in a few words, or shows in --explain."""

import copy
import tomllib
import warnings

import pytest
from fixsweep.catalogue.methods.method_files import method_text
from fixsweep.catalogue.methods.method_library import LIBRARY_NAMES
from fixsweep.catalogue.problems import PROBLEMS
from fixsweep.catalogue.problems.problem_library import Standard
from fixsweep.errors import InputError
from fixsweep.language.syntax.tokens import tokenize
from fixsweep.sweep.explanation import explanation
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.shipped import shipped_sweeps
from fixtures.fingerprints import sweeps
from support import rounds, untimed

TYPED = ("define", "steps", "error", "formula")


def shipped():
    """The shipped sweeps, and each method and problem of the library as a user would paste it."""
    found = [untimed(name) for name in shipped_sweeps()]
    found += [sweeps()[f"method {name}"] | tomllib.loads(method_text(name)) for name in LIBRARY_NAMES]
    problems = (tomllib.loads(kind.text) for kind in PROBLEMS.values() if issubclass(kind, Standard))
    found += [{**problem, "grid": {"algorithm": "Picard"}} for problem in problems]
    return [source for source in found if list(formulas(source))]


def formulas(table):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from formulas(value)
        elif key in TYPED and isinstance(value, str):
            yield table, key


def edited(text, random):
    """With a token dropped, doubled, or swapped with the next."""
    lines = text.splitlines()
    at = random.choice([place for place, line in enumerate(lines) if line.partition("#")[0].strip()])
    line = lines[at].partition("#")[0].partition("%")[0]
    tokens = tokenize(line)
    place = random.integers(len(tokens) - 1)
    (start, end), (next_start, next_end) = ((token.start, token.end) for token in tokens[place : place + 2])
    lines[at] = [
        line[:start] + line[end:],
        line[:end] + line[start:],
        line[:start] + line[next_start:next_end] + line[end:next_start] + line[start:end] + line[next_end:],
    ][random.integers(3)]
    return "\n".join(lines)


def as_read(source):
    """What --explain prints, and the graphs that are run."""
    with warnings.catch_warnings(action="ignore"):
        loaded = load_sweep(source)
        recurrences = [item for algorithm in loaded.sweep.algorithms for item in algorithm.recurrences.values()]
        return list(explanation(loaded)), [root.digest for item in recurrences for root in item.roots]


@pytest.mark.slow
def test_one_edit_is_refused_in_a_few_words_or_shows_in_the_explanation():
    sources = shipped()
    for random in rounds(1):
        for source in random.choice(sources, 10, replace=False):
            text, graphs = as_read(source)
            for _ in range(8):
                changed = copy.deepcopy(source)
                table, key = (places := list(formulas(changed)))[random.integers(len(places))]
                print(new := edited(table[key], random))
                table[key] = new
                try:
                    new_text, new_graphs = as_read(changed)
                except InputError as refusal:
                    assert len(str(refusal)) < 400 and "\n" not in str(refusal)
                else:
                    assert new_text != text or new_graphs == graphs
