"""The entry point that Minari datasets on disk name, so this path cannot change."""

from hubenv_agents.deploy.recorded import RecordedEnv as RecordedEnv
