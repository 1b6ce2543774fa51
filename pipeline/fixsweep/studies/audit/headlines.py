"""The plain words with which a check's row begins."""

from fixsweep.results.cautions.verdict import Outcome, Verdict

# If it holds, and if it fails. A claim may be behind from the start, so a failure names no lead.
_HEADLINES = {
    "stall": ("The claim stops near a solution", "The claim stops short of a solution"),
    "fairness": ("No unfair advantage was found", "The methods do not meet on equal terms"),
    "starts": ("The lead survives other starts", "The claim fails from other starts"),
    "shift": ("The lead survives moving the problem", "The claim fails once the problem is moved"),
    "cost": ("The lead survives counting calls", "The claim fails at equal calls"),
    "tuning": ("The lead survives an equal search", "The claim fails against better settings"),
    "edge": ("The grid is wide enough where it was judged", "The grid is too narrow"),
    "tolerance": (
        "The claim does not fall behind at other tolerances",
        "The claim fails at another tolerance",
    ),
    "rounding": ("Rounding does not decide the lead", "Rounding decides the lead"),
    "discretisation": ("The lead survives finer nodes", "The claim fails on finer nodes"),
    "operators": ("No sample contradicts the assumptions", "An operator is not what its name says"),
}


def headed(check: str, verdict: Verdict) -> str:
    """A skipped check says only why."""
    if verdict.outcome is Outcome.SKIPPED:
        return f"{verdict.detail}."
    return f"{_HEADLINES[check][verdict.fails]}. {verdict.detail}."
