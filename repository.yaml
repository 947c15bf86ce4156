# Lets Home Assistant take this repository as a source of apps. The app is config.yaml.
name: hubtrust
