blueprint:
  name: "hubtrust: fail-safe sensor"
  description: >-
    A sensor for a thermostat. It shows hubtrust's trusted value, and the original sensor's reading
    while hubtrust is away. It is unknown when neither has a value to offer.
  domain: template
  homeassistant:
    min_version: 2025.4.0
  input:
    trusted:
      name: Trusted sensor
      description: The one that hubtrust made.
      selector:
        entity:
          filter:
            - integration: mqtt
              domain: sensor
    original:
      name: Original sensor
      selector:
        entity:
          filter:
            - domain: sensor
    device_class:
      name: Device class
      default: temperature
      selector:
        text:
    unit:
      name: Unit
      description: Leave °C for any temperature. Home Assistant shows it in the home's unit.
      default: °C
      selector:
        text:

variables:
  trusted: !input trusted
  original: !input original
  unit: !input unit

sensor:
  device_class: !input device_class
  unit_of_measurement: !input unit
  state_class: measurement
  # An unknown trusted value means that hubtrust withholds the reading, so that one is not used.
  state: >-
    {% set is_away = states[trusted] is none or is_state(trusted, 'unavailable') %}
    {% set sensor = original if is_away else trusted %}
    {% set value = states(sensor) %}
    {% set given_in = state_attr(sensor, 'unit_of_measurement') %}
    {% if not is_number(value) %}
      {{ none }}
    {% elif unit == '°C' and given_in == '°F' %}
      {{ ((value | float - 32) / 1.8) | round(3) }}
    {% elif unit == '°C' and given_in == 'K' %}
      {{ (value | float - 273.15) | round(3) }}
    {% else %}
      {{ value if given_in in (unit, none) else none }}
    {% endif %}
  attributes:
    source: >-
      {{ 'original' if states[trusted] is none or is_state(trusted, 'unavailable')
         else state_attr(trusted, 'source') }}
    basis: "{{ state_attr(trusted, 'basis') }}"
    # hubtrust's last word on the sensor still holds while it is away.
    doubted: >-
      {{ this.attributes.get('doubted', false) if state_attr(trusted, 'source') is none
         else not is_state_attr(trusted, 'source', 'sensor') }}
    # Whether the value may fail to rise when the room is heated.
    open_loop: >-
      {% if state_attr(trusted, 'source') is none %}
        {{ this.attributes.get('doubted', false) }}
      {% else %}
        {{ is_state_attr(trusted, 'open_loop', true) }}
      {% endif %}
