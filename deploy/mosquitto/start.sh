#!/bin/sh
# Sets the dispatcher's password, and keeps the trucks' ones.
set -eu
umask 077
touch /mosquitto/data/passwords
mosquitto_passwd -b /mosquitto/data/passwords nextleg-dispatcher "$MQTT_PASSWORD"
exec mosquitto -c /mosquitto/config/mosquitto.conf
