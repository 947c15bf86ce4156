"""Prints what the integrations that the tests use require, as pip reads it."""

import json
from pathlib import Path

from homeassistant import bootstrap

ROOT = Path(bootstrap.__file__).parent
# MQTT's set-up imports `hassio`, and the companion app's imports `camera` and `stream`.
USED = {"mqtt", "recorder", "history", "logbook", "mobile_app", "hassio", "stream", "isal"}


def with_dependencies(domains, manifests):
    for domain in domains:
        if domain not in manifests:
            path = ROOT / "components" / domain / "manifest.json"
            manifests[domain] = json.loads(path.read_text())
            with_dependencies(manifests[domain].get("dependencies", ()), manifests)
    return manifests


print("--constraint", ROOT / "package_constraints.txt")
for manifest in with_dependencies(USED | bootstrap.DEFAULT_INTEGRATIONS, {}).values():
    for requirement in manifest.get("requirements", ()):
        print(requirement)
