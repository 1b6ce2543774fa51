"""The program that answers questions: `deadline` pickles them to its input and reads one JSON line
for each.
"""

import json
import math
import pickle
import signal
import sys
from collections.abc import Callable

from fixsweep.theory.findings import Finding, Question, Undecided
from fixsweep.theory.proofs import asymptotics, contraction, ranges

PROOFS: dict[str, Callable[..., Finding]] = {
    "order": ranges.in_order,
    "vanishes": asymptotics.vanishes,
    "grows": asymptotics.grows,
    "diverges": asymptotics.diverges,
    "converges": asymptotics.converges,
    "ratio_vanishes": asymptotics.ratio_vanishes,
    "inertia_vanishes": asymptotics.inertia_vanishes,
    "contraction": contraction.is_contraction,
}


def answer(question: Question) -> Finding:
    try:
        return PROOFS[question.kind](*question.options, *question.formulas)
    except Undecided as obstacle:
        return obstacle.finding
    except Exception as error:  # SymPy gives up in many ways, and none of them may stop a sweep
        return Finding("unknown", f"SymPy could not work with it ({type(error).__name__})")


def main(seconds: float) -> None:
    if hasattr(signal, "alarm"):
        signal.alarm(math.ceil(seconds) + 1)  # ends this process even if its parent was killed
    questions = pickle.load(sys.stdin.buffer)
    print("\nready", flush=True)
    for question in questions:
        print(json.dumps(answer(question)), flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]))
