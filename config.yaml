# The Home Assistant app; see docs/start/home-assistant.md. These are not the agent's settings.
#
# The Supervisor builds an app from the folder that holds this file, and sees nothing outside it.
# So the file stands at the top of the repository, beside the source and the Dockerfile.
name: hubtrust
slug: hubtrust
# The Supervisor offers an update when this changes. A test holds it to agent/__init__.py.
version: "1.1.1"
description: Tells you when a sensor goes wrong, and gives automations a value that they can keep using
arch:
  - aarch64
  - amd64

# Not "need", since the options can name another broker.
services:
  - mqtt:want
supervisor_api_tcp: true
# To read its sensors, rooms and history, and to notify.
homeassistant_api: true
map:
  - type: app_config
# Time for the last save on a slow card.
timeout: 30

ingress: true
panel_icon: mdi:shield-check
watchdog: http://[HOST]:[PORT:8099]/livez

# A backup holds a consistent copy in place of the live files. The app takes it up after a restore.
backup_pre: hubtrust backup /data/state/backup --state-dir /data/state --allow-empty
backup_post: rm -rf /data/state/backup
backup_exclude:
  - state/state.db*
  - state/readings.db*
  - state/notified.*

# The program knows no address of Home Assistant but these.
environment:
  SUPERVISOR_URL: http://supervisor
  HUBTRUST_WEB: 0.0.0.0:8099
  HUBTRUST_WEB_INGRESS: 172.30.32.2
  HUBTRUST_LOG_FORMAT: console

options:
  phones: []
  notify: []
  test_notification: false
  sensitivity: normal
  exclude: []
  heaters: []
  groups: []
schema:
  phones:
    - str
  quiet_hours: str?
  notify:
    - str
  test_notification: bool
  sensitivity: list(low|normal|high)
  exclude:
    - str
  heaters:
    - str
  groups:
    - name: match(^[^/+#$\s][^/+#]{0,63}$)
      devices:
        - str
  broker: str?
  username: str?
  password: password?
