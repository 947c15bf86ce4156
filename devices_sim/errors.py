"""The one error that the simulator reports without a traceback."""

from importlib.util import find_spec


class SimulatorError(Exception):
    """Something that the user can put right; the message says what."""


def require(package: str, purpose: str, extra: str) -> None:
    """Stop with the name of the extra to install, unless `package` is there."""
    if find_spec(package) is None:
        raise SimulatorError(
            f"{purpose} needs {package}, which is not installed. "
            f"Install hubtrust with its `{extra}` extra: pip install 'hubtrust[{extra}]'"
        )
