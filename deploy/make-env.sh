#!/bin/sh
# Writes the .env of docker-compose.yml, with new random passwords.
set -eu
cd "$(dirname "$0")/.."

fail() { echo "$1" >&2 && exit 2; }

[ $# = 1 ] || fail "Usage: deploy/make-env.sh FOLDER, where FOLDER holds plant.yaml; or: deploy/make-env.sh demo"
[ ! -e .env ] || fail ".env exists, and its passwords are those of the data in the volumes; move it away to start anew"
if [ "$1" = demo ]; then
    # Under a name of its own, the demo has volumes of its own.
    settings=$(printf '%s\n' COMPOSE_PROJECT_NAME=wattprint-demo COMPOSE_PROFILES=demo PLANT_FOLDER=./service/demo)
else
    folder=$(cd "$OLDPWD" && cd "$1" 2>/dev/null && [ -f plant.yaml ] && pwd) || fail "There is no $1/plant.yaml"
    case $folder in *[\':]*) fail "Compose cannot mount $folder, for the ' or : in its path; move the folder" ;; esac
    settings=$(printf '%s\n' COMPOSE_PROJECT_NAME=wattprint "PLANT_FOLDER='$folder'")
fi

umask 077
{
    printf '%s\n' "$settings"
    echo "LISTEN_ON=127.0.0.1"
    for name in ADMIN_KEY READ_KEY SECRET_KEY METER_PASSWORD GRAFANA_PASSWORD DATABASE_PASSWORD VIEWS_PASSWORD BROKER_PASSWORD; do
        echo "$name=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"
    done
} >.env
echo "Wrote .env, which holds the passwords. Next: docker compose up -d"
