import numpy as np
import pytest

from hubenv_agents.policies.price_profile import PriceProfile


def test_the_profile_ranks_only_the_prices_that_remain():
    profile = PriceProfile(first=1, width=5, episode_steps=8, ranks=(0, 1, 4), leads=(1, 4))
    seen = np.array([[3 / 8, 2.0, 5.0, 1.0, 0.0, 0.0]])
    spread = np.std([2, 5, 1]) + 0.05
    features = profile.extend(seen)[0, 6:]
    assert len(features) == profile.size
    assert features[:10] * spread == pytest.approx([-1, 0, 3, 3, 0, -1, 0, -1, 3, 3])
    assert features[10:14].tolist() == [0, 1, 1, 1]
    assert features[-2:] == pytest.approx([8 / 3, 1 / 3])
