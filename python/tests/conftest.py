from pathlib import Path

import pytest
import wspkit


@pytest.fixture
def project():
    return Path(__file__).parents[2]


@pytest.fixture
def order(project):
    return wspkit.Instance.read(project / "data/purchase-order.json")


@pytest.fixture
def triangle():
    """Three steps that need three of the two users."""
    pairs = [{"type": "separation", "steps": list(pair)} for pair in ["ab", "bc", "ac"]]
    return wspkit.Instance.from_dict(
        {"steps": ["a", "b", "c"], "users": ["x", "y"], "constraints": pairs}
    )
