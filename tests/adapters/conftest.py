import numpy as np
import pytest


@pytest.fixture(scope="session")
def terrain():
    """Makes rough float32 hills of any shape."""

    def make(*shape):
        walks = np.random.default_rng(7).normal(size=shape).cumsum(-1).cumsum(-2)
        return (500 + walks).astype(np.float32)

    return make
