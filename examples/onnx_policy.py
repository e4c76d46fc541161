"""A trained policy under onnxruntime. Needs `pip install -e '.[onnx]'`."""

import tempfile
from pathlib import Path

import onnxruntime

import hubenv
from hubenv_agents import export_onnx, load_policy

policy = load_policy("pretrained", "village")
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "policy.onnx")
    export_onnx(policy, path)
    session = onnxruntime.InferenceSession(path)

env = hubenv.HubEnv("village", "test", **policy.env_options)
observation, _ = env.reset(seed=0)
cost, done = 0.0, False
while not done:
    (actions,) = session.run(["action"], {"observation": observation[None]})
    observation, reward, done, _, _ = env.step(actions[0])
    cost -= reward
print(f"Day {env.episode.id} cost {cost:.2f}.")
