#!/bin/sh
# Starts the broker of docker-compose.yml, with logins from the environment.
set -eu
folder=${1:-/mosquitto/config}

rm -f "$folder/passwords"
(umask 077 && printf 'wattprint:%s\nmeter:%s\n' "$BROKER_PASSWORD" "$METER_PASSWORD" >"$folder/passwords")
mosquitto_passwd -U "$folder/passwords"
if [ "$(id -u)" = 0 ] && id mosquitto >/dev/null 2>&1; then # the user that the broker changes to
    chown mosquitto:mosquitto "$folder/passwords"
fi
exec mosquitto -c "$folder/mosquitto.conf"
