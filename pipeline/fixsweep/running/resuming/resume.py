"""Going on with an existing store: is it this sweep's, and which of its chunks can stay?"""

from collections.abc import Callable, Set
from functools import cached_property

from fixsweep.errors import InputError, counted, shortened
from fixsweep.running.old_stores import on_resume
from fixsweep.running.resuming.offers import code_doubt
from fixsweep.running.resuming.same_meaning import changed_algorithms
from fixsweep.running.store import damage
from fixsweep.running.store.creating import restore_metadata
from fixsweep.running.store.layout import Chunk
from fixsweep.running.store.metadata import Found
from fixsweep.running.store.root import has_own_attributes, update_attributes
from fixsweep.running.store.store import Store
from fixsweep.running.store.survey import lacks_times, written_chunks
from fixsweep.running.store_contents import coordinates_of, plan_in
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.sweep_identity import differences

_BY_FILES = (
    'A function named as "ops.py:T", with its modules in problem.files, can always be resumed.'
)


class Resume:
    """A sweep and the store that it is to go on in.

    The runner makes one, which refuses a store of another sweep.
    """

    def __init__(self, loaded: Loaded, found: Found) -> None:
        self.sweep, self.found = loaded.sweep, found
        self.location, self.history = found.location, found.description.history
        identity = on_resume.without_later_keys(loaded.description.identity, self.history)
        if changes := differences(found.description.identity, identity):
            raise self._other_sweep(changes)

    @cached_property
    def _boxes(self) -> list[tuple[Store, on_resume.Doubts]]:
        return [
            (store, on_resume.Doubts(plan_in(self.sweep, store), store, self.history))
            for store in self.found.stores
        ]

    def has_nothing_to_mend(self) -> bool:
        """Of a store whose runs have all finished."""
        return not self._needs_metadata() and all(self._is_sound(*box) for box in self._boxes)

    def _is_sound(self, store: Store, doubts: on_resume.Doubts) -> bool:
        if doubts.causes or damage.missing_values(store):
            return False
        if self.found.description.is_timed_alone and lacks_times(store):
            return False
        written = set(written_chunks(store))
        self._check_same_meaning(store, written)
        return not doubts.of_arithmetic(written)

    def prepare(self, verify: bool, say: Callable[[str], None]) -> None:
        """Makes pending the chunks that cannot stay. Nothing is changed before all is checked."""
        lost: list[tuple[Store, Chunk]] = []
        damaged_count, settled = 0, dict[str, str]()
        for store, doubts in self._boxes:
            written = set(written_chunks(store))
            damaged = damage.damaged_chunks(store) if verify else damage.missing_values(store)
            discarded = {*damaged, *doubts.of_whole_algorithms(written)}
            self._check_same_meaning(store, written - discarded)
            unsound = doubts.of_arithmetic(written - discarded)
            doubts.warn(unsound)
            lost += [(store, chunk) for chunk in discarded | unsound]
            damaged_count += len(damaged)
            settled |= doubts.settled()
        if verify or damaged_count:
            say(f"{counted(damaged_count, 'damaged chunk')} to compute again.")
        self.found.stores[0].mark_complete(False)
        for store in self.found.stores:
            store.remove_leftovers()
        if verify or self._needs_metadata():
            restore_metadata(self.found, coordinates_of(self.sweep))
        for store, chunk in lost:
            store.reset(chunk)
        update_attributes(self.location, settled)

    def _needs_metadata(self) -> bool:
        stores = self.found.stores
        is_described = has_own_attributes(self.location) and not damage.undescribed_arrays(stores)
        return not (stores[0].visible() and is_described) or bool(damage.damaged_metadata(stores))

    def _other_sweep(self, changes: list[str]) -> InputError:
        location = self.location
        if doubt := code_doubt(self.sweep, self.history):
            return InputError(
                f"{location}: fixsweep cannot be sure that it holds the same sweep, as {doubt}. "
                f"Write to a new store, or replace this one with --overwrite. {_BY_FILES}"
            )
        return InputError(
            f"{location} holds a different sweep: {'; '.join(changes[:3])}. {self._ways_on()}"
        )

    def _check_same_meaning(self, store: Store, kept: Set[Chunk]) -> None:
        plan = plan_in(self.sweep, store)
        if changed := changed_algorithms(plan, store, self.history.engines, kept):
            raise InputError(
                f"{self.location}: its runs of {shortened(', '.join(changed))} are not what "
                "this sweep computes now, though it is written the same; fixsweep "
                f"{self.history.begun_by} began it. {self._ways_on()}"
            )

    def _ways_on(self) -> str:
        return (
            f"Write to a new store, with --reuse {self.location} to keep the runs that "
            "match, or replace this one with --overwrite."
        )
