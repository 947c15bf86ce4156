blueprint:
  name: "hubtrust: notify when data cannot be trusted"
  description: >-
    Sends a notification with the reason when a hubtrust group becomes unusable, when it is
    usable again, and when the agent has been away for a while.
  domain: automation
  homeassistant:
    min_version: 2024.12.0
  input:
    problem_sensors:
      name: Groups
      description: The Problem sensor of each group to watch.
      selector:
        entity:
          multiple: true
          filter:
            - integration: mqtt
              domain: binary_sensor
              device_class: problem
    notify_action:
      name: Notification action
      description: For example notify.mobile_app_my_phone.
      default: notify.persistent_notification
      selector:
        text:
    notify_recovery:
      name: Also notify on recovery
      default: true
      selector:
        boolean:
    away_for:
      name: Notify when the agent is away for
      default:
        minutes: 5
      selector:
        duration:

# One attack often hits several groups at once.
mode: queued
max: 100

variables:
  notify_recovery: !input notify_recovery

triggers:
  - id: unusable
    trigger: state
    entity_id: !input problem_sensors
    to: "on"
  - id: usable
    trigger: state
    entity_id: !input problem_sensors
    from: ["on", unknown]
    to: "off"
  - id: away
    trigger: state
    entity_id: !input problem_sensors
    to: unavailable
    for: !input away_for

conditions:
  - alias: An entity that was only waiting for its first message has not recovered
    condition: template
    value_template: >-
      {{ trigger.id != 'usable' or (notify_recovery and 'cause' in trigger.from_state.attributes) }}
  - alias: A problem that was reported before a short outage is not news
    condition: template
    value_template: >-
      {% set before = trigger.from_state %}
      {{ not (trigger.id == 'unusable' and before is not none and before.state == 'unavailable'
              and trigger.to_state.attributes.get('since', 0)
                  < as_timestamp(this.attributes.last_triggered, 0)
                  < as_timestamp(before.last_changed)) }}

actions:
  - action: !input notify_action
    data:
      title: >-
        {% set group = device_attr(trigger.entity_id, 'name_by_user')
                       or device_attr(trigger.entity_id, 'name') or trigger.to_state.name %}
        {{ group }}: {{ {'unusable': 'do not trust the data', 'usable': 'the data is usable',
                         'away': 'the agent is away'}[trigger.id] }}
      # Notifications are shown as Markdown or HTML, and the reason quotes names from devices.
      message: >-
        {% if trigger.id == 'away' %}
        Nothing is checking these devices.
        {% else %}
        Reason: {{ trigger.to_state.attributes.get('reason', 'not known')
                   | replace('[', '(') | replace(']', ')') | replace('<', '‹') }}
        {% endif %}
