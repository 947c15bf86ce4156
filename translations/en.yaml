# The labels of the Home Assistant app's options, which config.yaml defines.
configuration:
  phones:
    name: Phones
    description: >-
      Phones with the Home Assistant app that are told of incidents, such as Pixel 8. Enter * for all.
  quiet_hours:
    name: Quiet hours
    description: When only urgent incidents are sent, such as 22:00-07:00. The others wait.
  notify:
    name: Other places to notify
    description: >-
      Apprise URLs for ntfy, Telegram, e-mail and others, such as ntfys://ntfy.example.org/my-topic.
  test_notification:
    name: Send a test notification
    description: While this is on, each start of the app sends one.
  sensitivity:
    name: Sensitivity
    description: Low misses more faults. High raises more false alarms.
  exclude:
    name: Devices to leave out
    description: Names as the page shows them. A * stands for any text, as in neighbour*.
  heaters:
    name: Heaters
    description: Relays and plugs that switch a heater. Thermostats and valves need no entry.
  groups:
    name: Groups
    description: Sets of devices that also get a verdict together, such as all freezers.
    fields:
      name:
        name: Name
        description: "Without /, + and #."
      devices:
        name: Devices
        description: Names as the page shows them. A * stands for any text, as in freezer*.
  broker:
    name: Another broker
    description: Only if you do not use the Mosquitto app. Write it as mqtt://host:1883.
  username:
    name: Login name
    description: Only for another broker, or in place of the login that all apps share.
  password:
    name: Password
    description: The password of that login.
