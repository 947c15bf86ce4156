#!/bin/sh
# The installed command. For those who may read it, the service's configuration is the default.
config="@ROOT@/etc/hubtrust/hubtrust.toml"
if [ -z "${HUBTRUST_CONFIG+set}" ] && [ -r "$config" ]; then
    export HUBTRUST_CONFIG="$config"
fi
exec "@ROOT@/opt/hubtrust/current/bin/hubtrust" "$@"
