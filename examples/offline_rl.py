"""Record the oracle as a Minari dataset, and replay it. Needs `pip install -e '.[minari]'`."""

import minari

from hubenv_agents import export_minari

NAME = "village/oracle-v0"

if NAME not in minari.list_local_datasets():
    export_minari("village", "oracle", NAME, episodes=3)

dataset = minari.load_dataset(NAME)
env = dataset.recover_environment()
(about,) = dataset.storage.get_episode_metadata([0])
env.reset(options=about["options"])
recorded = dataset[0].rewards.sum()
replayed = sum(env.step(action)[1] for action in dataset[0].actions)
print(
    f"{dataset.total_steps} steps. The first day: {recorded:.2f} recorded, {replayed:.2f} replayed"
)
