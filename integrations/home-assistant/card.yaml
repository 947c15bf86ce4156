type: markdown
title: Sensors
content: |
  {% set sensor = 'sensor.hubtrust_hub_incidents' %}
  {% set listed = state_attr(sensor, 'open') or [] %}
  {% if not has_value(sensor) %}
  **hubtrust is away.** Nothing is checking your sensors.
  {% elif not listed %}
  No sensor needs your attention.
  {% else %}
  {% for incident in listed %}
  - **{{ incident.kind | capitalize }} since {{ incident.since | timestamp_custom('%a %H:%M') }}.** {{ incident.reason | replace('[', '(') | replace(']', ')') | replace('<', '‹') }}
  {% endfor %}
  {% if states(sensor) | int > listed | length %}
  And {{ states(sensor) | int - listed | length }} more.
  {% endif %}
  {% endif %}
