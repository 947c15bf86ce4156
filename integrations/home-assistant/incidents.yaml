blueprint:
  name: "hubtrust: notify when a sensor goes wrong"
  description: >-
    Sends one notification when a device turns faulty or silent, reads something unusual or has a
    low battery, and one when that is over. It also tells you when hubtrust itself has been away for a while.
  domain: automation
  homeassistant:
    min_version: 2024.12.0
  input:
    notify_action:
      name: Notification action
      description: For example notify.mobile_app_my_phone.
      default: notify.persistent_notification
      selector:
        text:
    offer_accept:
      name: Offer answers
      description: >-
        Buttons for the companion app, which say that the reading is real or that the sensor is
        wrong. Turn them off for a notification action that refuses extra data.
      default: true
      selector:
        boolean:
    accept_hours:
      name: Hours for which the second button accepts
      default: 6
      selector:
        number:
          min: 1
          max: 720
          mode: box
          unit_of_measurement: h
    notify_closing:
      name: Also notify when it is over
      default: true
      selector:
        boolean:
    away_for:
      name: Notify when the agent is away for
      default:
        minutes: 5
      selector:
        duration:
    incidents_sensor:
      name: The hub's Incidents sensor
      default: sensor.hubtrust_hub_incidents
      selector:
        entity:
          filter:
            - integration: mqtt
              domain: sensor
    incident_event:
      name: The hub's Incident event
      default: event.hubtrust_hub_incident
      selector:
        entity:
          filter:
            - integration: mqtt
              domain: event

mode: queued
max: 100

trigger_variables:
  sensor: !input incidents_sensor
  away_for: !input away_for

triggers:
  # Openings come from the list, which also holds those that Home Assistant was not there to hear.
  - id: opened
    trigger: state
    entity_id: !input incidents_sensor
  - id: opened
    trigger: homeassistant
    event: start
  - id: closed
    trigger: state
    entity_id: !input incident_event
  # A state trigger would miss a sensor that is unavailable from Home Assistant's start.
  - id: away
    trigger: template
    value_template: >-
      {% set wait = timedelta(**away_for) if away_for is mapping else as_timedelta(away_for | string) %}
      {{ is_state(sensor, 'unavailable') and now() - states[sensor].last_changed >= wait }}
  - id: accept
    trigger: event
    event_type: mobile_app_notification_action

variables:
  offer_accept: !input offer_accept
  notify_closing: !input notify_closing
  accept_hours: !input accept_hours
  # What each button adds to the command.
  answers:
    HUBTRUST_ACCEPT: {}
    HUBTRUST_ACCEPT_FOR_NOW:
      hours: !input accept_hours
    HUBTRUST_CONFIRM:
      action: confirm
  # The incidents that this run is about.
  incidents: >-
    {% set before = trigger.from_state | default(none) %}
    {% set after = trigger.to_state | default(states[sensor]) %}
    {% if after is none %}
      []
    {% elif trigger.id == 'opened' %}
      {% set told = as_timestamp(this.attributes.last_triggered, 0) %}
      {% if before is not none and 'open' in before.attributes %}
        {% set told = before.attributes.open | map(attribute='time') | max | default(0) %}
      {% elif before is not none %}
        {% set told = [told, as_timestamp(before.last_changed)] | min %}
      {% endif %}
      {{ after.attributes.get('open', []) | selectattr('time', 'gt', told) | reverse | list }}
    {% elif trigger.id == 'closed' %}
      {% set event = after.attributes %}
      {% set is_new = before is not none and (before.state != 'unavailable'
                      or as_timestamp(after.state, 0) > as_timestamp(before.last_changed)) %}
      {{ [{'id': event.id, 'device': event.get('name', event.device), 'kind': 'closed',
           'reason': event.reason}]
         if notify_closing and is_new and event.get('event_type') == 'closed' else [] }}
    {% elif trigger.id == 'accept' %}
      {% set word, _, id = (trigger.event.data.get('action') | string).partition(':') %}
      {{ after.attributes.get('open', []) | selectattr('id', 'eq', id) | list
         if word in answers else [] }}
    {% else %}
      []
    {% endif %}

conditions:
  - condition: template
    value_template: "{{ trigger.id == 'away' or incidents | length > 0 }}"

actions:
  - choose:
      - conditions:
          - condition: trigger
            id: away
        sequence:
          - action: !input notify_action
            data:
              title: hubtrust is away
              message: Nothing is checking your sensors, and trusted sensors have no value.
      - conditions:
          - condition: trigger
            id: accept
        sequence:
          - action: mqtt.publish
            data:
              topic: "{{ state_attr(sensor, 'command_topic') }}"
              payload: >-
                {% set answer = answers[trigger.event.data.action.partition(':')[0]] %}
                {{ dict(answer, device=incidents[0].device, by='Home Assistant') | to_json }}
              qos: 1
    default:
      - repeat:
          for_each: "{{ incidents }}"
          sequence:
            # Notifications are shown as Markdown or HTML, and these texts come from devices.
            - action: !input notify_action
              continue_on_error: true
              data:
                title: >-
                  {% set name = repeat.item.get('name', repeat.item.device) %}
                  {{ name | replace('[', '(') | replace(']', ')') | replace('<', '‹') }}:
                  {{ {'unusual': 'unusual reading', 'battery': 'low battery',
                      'closed': 'the incident is over'}.get(repeat.item.kind, repeat.item.kind) }}
                message: >-
                  {{ repeat.item.reason | replace('[', '(') | replace(']', ')') | replace('<', '‹') }}
                # Apple refuses a tag of more than 64 bytes.
                data: >-
                  {% set id = repeat.item.id %}
                  {% set buttons = [
                    {'action': 'HUBTRUST_ACCEPT:' ~ id, 'title': 'Accept'},
                    {'action': 'HUBTRUST_ACCEPT_FOR_NOW:' ~ id,
                     'title': 'Accept for %g hours' % accept_hours},
                    {'action': 'HUBTRUST_CONFIRM:' ~ id, 'title': 'Sensor is wrong'}] %}
                  {% set offered = {'unusual': 3, 'faulty': 3, 'closed': 0}.get(repeat.item.kind, 1) %}
                  {{ {'tag': id[-64:], 'actions': buttons[:offered]} if offer_accept else {} }}
