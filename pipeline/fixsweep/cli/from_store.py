"""`init STORE`: the files that give a store's sweep again, and what they lack."""

from fixsweep.errors import shortened
from fixsweep.running.store.kept import read_kept
from fixsweep.running.store.metadata import Found
from fixsweep.sweep.description.records import Description
from fixsweep.sweep.description.sweep_tables import SweepTables
from fixsweep.sweep.handover import Handover, flattened
from fixsweep.sweep.new_files import is_plain
from fixsweep.sweep.resolved import is_stand_in
from fixsweep.views.report.sweep_file import sweep_text

_HEAD = "# The sweep as it was run, written from the records of its store\n\n"


def files_of(found: Found) -> tuple[dict[str, bytes], dict[str, str]]:
    """By name, the sweep file first; and why each thing that is missing is so."""
    description = found.description
    digest = description.history.kept
    kept = (digest and read_kept(found.location, digest)) or _without_files(description)
    text, missing = kept.text, dict(kept.missing)
    if digest and text is None and not kept.sweep:
        missing["the sweep file's text"] = "the store's copy is damaged, so check the file's paths"
    if kept.sweep or text is None:
        sweep = kept.sweep or description.tables.as_sweep()
        text = _HEAD + sweep_text(SweepTables.from_sweep(sweep))
        for key, value in flattened(sweep).items():
            if is_stand_in(value):
                missing[key] = (
                    f"it was given in Python, and the store has only {shortened(value, 120)}"
                )
    name = description.name_as_run
    if not is_plain(name) or "/" in name or name in kept.files:
        name = "sweep.toml"
    return {name: text.encode(), **kept.files}, missing


def _without_files(description: Description) -> Handover:
    reason = "the store has lost it" if description.history.kept else "this store kept no files"
    missing = {
        name.rstrip("′"): f"{reason} (SHA-256 {digest})"
        for name, digest in description.files.items()
    }
    return Handover(None, None, {}, missing)
