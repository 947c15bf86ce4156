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
      description: The Health sensor of each group to watch.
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

trigger_variables:
  sensors: !input problem_sensors
  away_for: !input away_for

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
  # A state trigger would miss sensors that are unavailable from Home Assistant's start. This is
  # looked at each minute, and turns false again so that one absent hub does not hide the next.
  - id: away
    trigger: template
    value_template: >-
      {% set wait = timedelta(**away_for) if away_for is mapping else as_timedelta(away_for | string) %}
      {{ expand(sensors) | selectattr('state', 'eq', 'unavailable')
         | selectattr('last_changed', 'le', now() - wait)
         | selectattr('last_changed', 'gt', now() - wait - timedelta(seconds=90))
         | list | length > 0 }}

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
        {% set about = expand(sensors) | selectattr('state', 'eq', 'unavailable')
                       | map(attribute='entity_id') | sort
                       if trigger.id == 'away' else [trigger.entity_id] %}
        {% for sensor in about -%}
          {{ device_attr(sensor, 'name_by_user') or device_attr(sensor, 'name') or sensor }}
          {{- ':' if loop.last else ', ' }}
        {%- endfor %} {{ {'unusable': 'do not trust the data', 'usable': 'the data is usable',
                          'away': 'the agent is away'}[trigger.id] }}
      # Notifications are shown as Markdown or HTML, and the reason quotes names from devices.
      message: >-
        {% if trigger.id == 'away' %}
        Nothing is checking these devices.
        {% else %}
        Reason: {{ trigger.to_state.attributes.get('reason', 'not known')
                   | replace('[', '(') | replace(']', ')') | replace('<', '‹') }}
        {% endif %}
