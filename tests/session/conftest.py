import numpy as np
import pytest

import beatline


@pytest.fixture
def steady():
    """Beats at 0, 1, 2, … 600 s."""
    return beatline.from_arrays(rr_ms=np.full(600, 1000.0))


@pytest.fixture
def saved(steady, tmp_path):
    """A session file with one exclusion, alone in its folder."""
    path = tmp_path / "work" / "night.h5"
    path.parent.mkdir()
    steady.exclude(1, 2)
    steady.save(path)
    steady.close()
    return path
