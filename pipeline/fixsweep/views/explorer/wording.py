"""Advice that names a command's option or another plot, in terms of the page's controls."""

import re

_REWORDED = {
    r" \(in Python: (ds\.fixsweep\.)?(select|at_tolerance)\)": "",
    r"with --select": "by picking values on the left",
    r"Select fewer, as in --select problem=.*?; the 'profile' plot": "Pick fewer; the Profile",
    r"Select fewer values, or use the 'parameter' or 'heatmap' plot": (
        "Pick fewer values, or set an entry to Pool"
    ),
    r"with --tolerance": "under Tolerance",
    r"leave out --tolerance": "leave Tolerance empty",
    r" See --tune\.": "",
    r"the metric converged or final_error": "the metric converged or error",
    r"^groups: ": "Groups: ",
    r"^metric: ": "Metric: ",
    r"^tolerance: ": "Tolerance: ",
}


def for_the_page(words: str) -> str:
    for pattern, replacement in _REWORDED.items():
        words = re.sub(pattern, replacement, words)
    return words
