"""How far the sweep has come, and whether it is still going."""

from html import escape

from fixsweep.errors import counted
from fixsweep.results.dataset.attributes import description
from fixsweep.shell import command_line
from fixsweep.status import Status
from fixsweep.views.explorer.source import Source
from fixsweep.views.explorer.store_watch import Activity

_OUTCOMES = {
    Status.CONVERGED: "converged",
    Status.MAX_ITERATIONS: "at the limit",
    Status.DIVERGED: "diverged",
    Status.FAILED: "failed",
}
_STATES = {Activity.RUNNING: "Running. ", Activity.STOPPED: "Stopped. "}


def progress_html(source: Source) -> str:
    snapshot = source.snapshot
    if source.trouble:
        return ""
    if snapshot.trouble:
        return escape(snapshot.trouble)
    counts = snapshot.counts
    ended = sum(counts[status] for status in _OUTCOMES)
    total = ended + counts[Status.PENDING]
    outcomes = ", ".join(
        f"{counts[status]:,} {word}" for status, word in _OUTCOMES.items() if counts[status]
    )
    detail = f": {outcomes}" * bool(outcomes)
    if ended == total:
        return f"{counted(total, 'run')}{detail}"
    return (
        f'<progress value="{ended}" max="{total}"></progress>{_STATES.get(source.activity, "")}'
        f"{ended:,} of {counted(total, 'run')} done{detail}"
    )


def stop_notice(source: Source) -> str:
    """Empty unless runs are pending that nothing is computing."""
    pending = source.snapshot.counts.get(Status.PENDING)
    if not pending or source.trouble or source.activity not in (Activity.STOPPED, Activity.COPY):
        return ""
    left = f"with {counted(pending, 'run')} to do"
    if source.activity is Activity.COPY:
        return f"This is a copy, made {left}. Resume the store that it was made from."
    stated, store = description(source.snapshot.ds), str(source.watch.address)
    if stated.file_name is None:
        return f"The sweep has stopped {left}. To resume it, run it into this store again."
    settings = [word for setting in stated.history.settings for word in ("--set", setting)]
    again = command_line(["fixsweep", "run", stated.file_name, *settings, "-o", store])
    return f"The sweep has stopped {left}. Resume it with: {again}"
