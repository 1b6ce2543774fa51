"""Replaying a tree, one group after another."""

import numpy as np
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset.trees import as_dataset
from fixsweep.status import FINISHED
from fixsweep.studies.replay.whole_replay import NONE_FINISHED, replay, require_few_cells
from fixsweep.sweep.load import Source


def replay_tree(tree: xr.DataTree, iterates: bool, sweep: Source | None) -> xr.DataTree:
    """A group without a finished run is left out."""
    nodes = (node for node in tree.subtree if "status" in node.data_vars)
    groups = {node.relative_to(tree): as_dataset(node) for node in nodes}
    require_few_cells(sum(ds["status"].size for ds in groups.values()))
    replayed = {
        path: replay(ds, iterates, sweep).drop_attrs(deep=False)
        for path, ds in groups.items()
        if np.isin(ds["status"].values, FINISHED).any()
    }
    if not replayed:
        raise InputError(NONE_FINISHED)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=tree.root.attrs), **replayed})
