"""The NumPy loop on two worker processes, under xyzpy or as one Dask task a run, with its traces written to Zarr.

python dask_and_xyzpy.py xyzpy|dask CASE.npz STORE
"""

import sys
from functools import partial

import numpy as np
import numpy_loop
import xarray as xr


def one_run(centres, starts, eta, seed):
    return numpy_loop.trace(True, centres, starts[seed], eta)


def with_xyzpy(run, etas, seeds):
    import xyzpy

    runner = xyzpy.Runner(lambda eta, seed: run(eta, seed), var_names="error", var_dims={"error": ["iteration"]})
    return runner.run_combos({"eta": etas, "seed": seeds}, num_workers=2, verbosity=0)


def with_dask(run, etas, seeds):
    from distributed import Client

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, threads_per_worker=1, **loopback) as client:
        errors = client.gather([client.map(partial(run, eta), seeds) for eta in etas])
    return xr.Dataset({"error": (("eta", "seed", "iteration"), np.array(errors))})


if __name__ == "__main__":
    peer, case, store = sys.argv[1], np.load(sys.argv[2]), sys.argv[3]
    run = partial(one_run, case["centres"], case["starts"])
    dataset = {"xyzpy": with_xyzpy, "dask": with_dask}[peer](
        run, case["etas"].tolist(), list(range(len(case["starts"])))
    )
    dataset.to_zarr(store, consolidated=False)
