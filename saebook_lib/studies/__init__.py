"""The simulation designs of the book. Each returns a tidy frame, with Monte Carlo standard errors.

The defaults are the published designs, so one argument changes one setting. The same ``rng`` and
settings give the same frame, and memory does not grow with the replications. A long run shows a
progress bar, unless the environment variable ``TQDM_DISABLE`` is 1.

The replications are shared out through joblib, so a study also runs on a Dask cluster, inside
``with joblib.parallel_config("dask"):``. That needs the library's ``dask`` extra.
"""

from ._approximation import approximation
from ._arcsine import arcsine
from ._resampling import resampling, selection
from ._square_root import square_root

__all__ = ["approximation", "arcsine", "resampling", "selection", "square_root"]
