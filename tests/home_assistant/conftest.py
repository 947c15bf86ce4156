"""These tests need Home Assistant's environment: start them with tests/home_assistant/run."""

from importlib.util import find_spec

if find_spec("pytest_homeassistant_custom_component") is None:
    collect_ignore_glob = ["*.py"]
else:
    from tests.home_assistant.fixtures import *  # noqa: F403
