"""Wrote `expected.json`, which later versions must keep matching.

    python tests/released/recording.py

It adds what is missing, such as a new environment id, and never changes an entry. If a change
moves a trajectory on purpose, raise the id's version.
"""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np

import hubenv
from hubenv_oracle import evaluate

HERE = Path(__file__).parent
IDS = sorted(name for name in gym.registry if name.startswith("hubenv/"))
MODES = ("power", "value")
REAL = hubenv.list_presets(real=True)
HUBS = ("hub.toml", "hub.toml:small", "continuous/hub.toml", "continuous/hub.toml:simple")
POLICIES = {"continuous/ppo": 1, "continuous/planner": 2, "continuous/best": 3}
"""Those that release 0.2.0 saved, with their format."""


def idle_and_optimum(name):
    hub = hubenv.load(f"{HERE}/{name}")
    actions = np.zeros(len(hubenv.HubEnv(hub).action_names))
    score = evaluate(hub, lambda observation: actions, split="test")
    return {"idle": score.idle, "optimum": score.optimum}


def is_real(env_id):
    return gym.spec(env_id).kwargs.get("hub") in REAL


def trajectory(env_id, mode):
    """One seeded episode of random actions.

    Every observation is kept as one weighted sum, and the one in mid-episode in full. The real
    benchmarks' data is not ours to pass on, so of theirs only means over eight parts are kept.
    """
    keys = {"hub": HERE / "hub.toml"} if env_id.startswith("hubenv/Hub-") else {}
    env = gym.make(env_id, action_mode=mode, **keys)
    random = np.random.RandomState(0)  # NumPy keeps this stream the same in every version.
    observations, rewards, ended = [env.reset(seed=0)[0]], [], False
    while not ended:
        action = random.uniform(-1, 1, env.action_space.shape).astype(np.float32)
        observation, reward, terminated, truncated, _ = env.step(action)
        ended = terminated or truncated
        observations.append(observation)
        rewards.append(reward)
    weights = random.uniform(0.5, 1.5, len(observations[0]))
    sums, middle = np.array(observations) @ weights, observations[len(rewards) // 2]
    if is_real(env_id):
        rewards, sums = ([part.mean() for part in np.array_split(x, 8)] for x in (rewards, sums))
        middle = middle[:0]
    return {
        "episode": env.unwrapped.episode.id,
        "actions": list(env.unwrapped.action_names),
        "present": [name for name in env.unwrapped.observation_names if "+" not in name],
        "rewards": [float(f"{reward:.8g}") for reward in rewards],
        "sums": np.round(sums, 5).tolist(),
        "middle": middle.astype(float).round(5).tolist(),
    }


def policy_costs(folder="policy", hub="two-price.toml"):
    from hubenv_agents import load_policy

    hub = hubenv.load(f"{HERE}/{hub}")
    score = evaluate(hub, load_policy(HERE / folder, hub))
    return {"cost": score.cost, "idle": score.idle, "optimum": score.optimum}


if __name__ == "__main__":
    path = HERE / "expected.json"
    found = {name: idle_and_optimum(name) for name in HUBS} | {"policy": policy_costs()}
    found |= {name: policy_costs(name, "continuous/hub.toml:simple") for name in POLICIES}
    found |= {f"{name} {mode}": trajectory(name, mode) for name in IDS for mode in MODES}
    found |= json.loads(path.read_text()) if path.exists() else {}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
