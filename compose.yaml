# docker compose up -d     hubtrust on your broker, with the settings in .env (docs/start/docker.md)
# docker compose up demo   a broker, an agent and a simulated home (docs/start/demo.md)
name: hubtrust

x-confined: &confined
  build: .
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  hubtrust:
    <<: *confined
    restart: unless-stopped
    # Time for the last save on a slow card.
    stop_grace_period: 30s
    env_file:
      - path: .env
        required: false
    environment:
      HUBTRUST_BROKER: ${HUBTRUST_BROKER:-mqtt://host.docker.internal:1883}
      HUBTRUST_WEB: 0.0.0.0:8787
      # For a file of settings, switch on this line and the one under `volumes`.
      #HUBTRUST_CONFIG: /etc/hubtrust.toml
    extra_hosts: ["host.docker.internal:host-gateway"]
    ports: ["${PAGE_ADDRESS:-127.0.0.1}:8787:8787"]
    volumes:
      - state:/data
      #- ./hubtrust.toml:/etc/hubtrust.toml:ro
    tmpfs: [/tmp]
    logging:
      driver: local

  # The demo has a network of its own, and keeps nothing.
  demo:
    <<: *confined
    profiles: [demo]
    networks: [demo]
    depends_on: [demo-broker, demo-devices]
    environment:
      HUBTRUST_BROKER: mqtt://demo-broker:1883
      # A day passes in 36 seconds. The simulator's --speed must match.
      HUBTRUST_TIME_SCALE: "2400"
      HUBTRUST_SLOT: "600"
      HUBTRUST_STATE_DIR: /tmp/state
      HUBTRUST_LOG_FORMAT: console
      HUBTRUST_WEB: 0.0.0.0:8787
      HUBTRUST_WEB_TOKEN: only-for-the-demo
    ports: ["127.0.0.1:8788:8787"]
    tmpfs: [/tmp]

  demo-devices:
    <<: *confined
    profiles: [demo]
    networks: [demo]
    depends_on: [demo-broker]
    restart: on-failure
    # It is no agent, and has no handler for the signal to stop.
    healthcheck:
      disable: true
    init: true
    entrypoint: [hubtrust-sim]
    command: publish --broker mqtt://demo-broker:1883 --scenario home --speed 2400 --slots 400000

  demo-broker:
    image: docker.io/library/eclipse-mosquitto:2
    profiles: [demo]
    networks: [demo]
    configs:
      - source: demo-broker
        target: /mosquitto/config/mosquitto.conf

configs:
  demo-broker:
    content: |
      listener 1883
      allow_anonymous true

networks:
  demo:

volumes:
  state:
