import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def areas():
    """Twelve areas that suit all three models, with an index that is no help to anyone."""
    rng = np.random.default_rng(0)
    x = np.linspace(0, 1, 12)
    columns = {
        "name": list("abcdefghijkl"),
        "x": x,
        "y": 1 + x + rng.normal(0, 1.5, 12),
        "D": np.linspace(0.2, 1, 12),
        "n": np.arange(20, 140, 10),
        "count": [3, 21, 8, 30, 11, 45, 20, 70, 31, 50, 90, 44],
    }
    return pd.DataFrame(columns, index=[7, 7, 3, 100, -1, 5, 6, 8, 9, 0, 2, 1])
