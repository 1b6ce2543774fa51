"""One algorithm's runs in a study's store."""

import xarray as xr

from fixsweep.studies.workplace import Stored
from fixsweep.sweep.description.attributes import IN_BOX


def own_runs(stored: Stored, label: str, in_box_names: bool = False) -> xr.Dataset:
    """In a tree a dimension has its plain name, and not the sweep's, which may hold a label."""
    if isinstance(stored, xr.Dataset):
        return stored.sel(algorithm=[label])
    group = next(item for item in stored.children.values() if item["algorithm"].item() == label)
    own = group.to_dataset().assign_attrs(stored.attrs)
    names = {name: item.attrs[IN_BOX] for name, item in own.coords.items() if IN_BOX in item.attrs}
    return own.rename(names) if in_box_names else own
