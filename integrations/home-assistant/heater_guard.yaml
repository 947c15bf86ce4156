blueprint:
  name: "hubtrust: do not heat blindly"
  description: >-
    Home Assistant's thermostat leaves its heater on when its sensor has no value. This turns the
    heater off then. It also makes the heater rest while the value is one that would not rise with
    the heat, such as an estimate from other rooms.
  domain: automation
  homeassistant:
    min_version: 2024.12.0
  input:
    thermostat:
      name: Thermostat
      selector:
        entity:
          filter:
            - domain: climate
    sensor:
      name: Its sensor
      description: The fail-safe sensor, or hubtrust's trusted one.
      selector:
        entity:
          filter:
            - domain: sensor
    heater:
      name: Its heater
      selector:
        entity:
          filter:
            - domain: [switch, input_boolean, fan]
    missing_for:
      name: Turn the heater off when there is no value for
      default:
        minutes: 3
      selector:
        duration:
    run_for:
      name: On a value that cannot see the heater, run it for at most
      default:
        minutes: 30
      selector:
        duration:
    rest_for:
      name: And then rest it for
      default:
        minutes: 15
      selector:
        duration:

mode: single
max_exceeded: silent

triggers:
  - trigger: state
    entity_id: !input sensor
  - trigger: state
    entity_id: !input sensor
    to: [unknown, unavailable]
    for: !input missing_for
  - trigger: state
    entity_id: !input heater
    to: "on"
  - trigger: state
    entity_id: !input heater
    to: "on"
    for: !input run_for
  # The waits above do not outlast a restart.
  - trigger: time_pattern
    minutes: /1

variables:
  thermostat: !input thermostat
  sensor: !input sensor
  heater: !input heater
  rest_for: !input rest_for

conditions:
  - condition: state
    entity_id: !input heater
    state: "on"
  - or:
      - condition: state
        entity_id: !input sensor
        state: [unknown, unavailable]
        for: !input missing_for
      - and:
          # The second test is for a heater that hubtrust does not know of.
          - &cannot_see_heater
            condition: template
            value_template: >-
              {{ is_state_attr(sensor, 'open_loop', true)
                 or state_attr(sensor, 'basis') in ['peers', 'held'] }}
          - condition: state
            entity_id: !input heater
            state: "on"
            for: !input run_for

actions:
  - action: homeassistant.turn_off
    target:
      entity_id: !input heater
  - alias: Without a value there is no rest to time
    condition: "{{ has_value(sensor) }}"
  - variables:
      rest_ends: >-
        {% set rest = timedelta(**rest_for) if rest_for is mapping else as_timedelta(rest_for | string) %}
        {{ as_timestamp(now() + rest) }}
  # The thermostat is left on, so that a restart during the rest cannot leave the room unheated.
  - alias: Rest, even if the thermostat starts the heater again
    repeat:
      while:
        - *cannot_see_heater
        - "{{ as_timestamp(now()) < rest_ends }}"
      sequence:
        - if: "{{ is_state(heater, 'on') }}"
          then:
            - action: homeassistant.turn_off
              target:
                entity_id: !input heater
        - delay:
            seconds: 2
  - condition: "{{ has_value(sensor) and is_state(thermostat, 'heat') }}"
  - alias: Have the thermostat look again, which it does only on a change
    action: climate.set_hvac_mode
    target:
      entity_id: !input thermostat
    data:
      hvac_mode: heat
