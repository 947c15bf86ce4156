#!/usr/bin/env bash
# Installs, upgrades or removes hubtrust as a systemd service. See docs/start/raspberry-pi.md.
#
# Each version gets a Python environment of its own, and the link `current` names the one in use.
# The link moves only once the new version has loaded the settings, and back if it does not run.
set -euo pipefail
shopt -s nullglob inherit_errexit
umask 022

usage() {
    cat <<'EOF'
Usage: install.sh [install|upgrade|uninstall] [OPTION...]

  install, upgrade   Bring the service to the version of this checkout. Both do the same.
  uninstall          Remove the program and the service.
The configuration and the state are always kept.

  --clear            With uninstall: also remove the hub's topics from the broker, and its entities
                     from Home Assistant. On a terminal, uninstall asks
  --rebuild          Install anew, with current dependencies, even if the checkout is unchanged
  --python PROGRAM   The Python to use, 3.11 or later (python3)
  --settle SECONDS   How long a new version has to stay up to be kept (10)
  --root DIR         Work below DIR in place of /. No service is started or stopped, unless the
                     variable SYSTEMCTL names a program to do that.
EOF
}

fail() {
    printf 'install.sh: %s\n' "$1" >&2
    exit "${2:-1}"
}

# put FILE MODE: replaces FILE with standard input, if that differs.
put() {
    mkdir -p "$(dirname "$1")"
    cat >"$1.new"
    chmod "$2" "$1.new"
    if cmp -s "$1.new" "$1"; then rm "$1.new"; else mv "$1.new" "$1"; fi
}

control() { [[ -z $systemctl ]] || "$systemctl" "$@"; }

# Enabling only makes a link, so it also works below --root and while an image is being built.
control_files() {
    if command -v systemctl >/dev/null; then
        systemctl --quiet --root="${root:-/}" "$@"
    fi
}

check_machine() {
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        fail "$python is not Python 3.11 or later; use Raspberry Pi OS 12 or later, or --python"
    # The service sees no home folders.
    if [[ -z $root && $(realpath "$(command -v "$python")") =~ ^/(home|root)/ ]]; then
        fail "the service cannot use a Python in a home folder; try --python /usr/bin/python3"
    fi
    [[ $(getconf LONG_BIT) == 64 ]] ||
        echo "Warning: on a 32-bit system some dependencies may have no wheels." >&2
    local controllers=/sys/fs/cgroup/cgroup.controllers
    if [[ -z $root && -r $controllers ]] && ! grep -qw memory "$controllers"; then
        echo "Warning: the memory cap needs cgroup_enable=memory in /boot/firmware/cmdline.txt." >&2
    fi
}

fingerprint() {
    "$python" --version
    (cd "$checkout" && find pyproject.toml agent devices_sim deploy/hubtrust.service \
        -name __pycache__ -prune -o -type f -print0 | LC_ALL=C sort -z | xargs -0 sha256sum)
}

build_release() {
    release=$(mktemp -d "$program/releases/$(date +%Y%m%d)-XXXXXX")
    chmod 755 "$release"
    echo "Installing into $release"
    "$python" -m venv "$release" || fail "cannot make an environment; try: apt install python3-venv"
    # Compiling numpy or pydantic would take a Pi hours, so a missing wheel is an error.
    "$release/bin/python" -m pip install --quiet --disable-pip-version-check --no-cache-dir \
        --only-binary :all: "${checkout}[notify]" || fail "pip could not install this checkout"
    cp "$checkout/deploy/hubtrust.service" "$release/"
    printf '%s\n' "$1" >"$release/fingerprint"
}

check_release() {
    "$release/bin/python" -I - "$config" <<'EOF' || fail "this version cannot start with $config"
import sys
from pathlib import Path

import agent.cli.commands.run
from agent.loading import SettingsError, load_settings
from agent.service.mqtt.client import Connector
from agent.service.notifications.targets import targets_of

try:
    settings = load_settings(Path(sys.argv[1]))
    Connector(settings)
    targets_of(settings)
except SettingsError as error:
    sys.exit(str(error))
EOF
}

ensure_user() {
    put "$sysusers" 644 <"$checkout/deploy/sysusers.conf"
    if [[ -z $root ]] || { ((EUID == 0)) && command -v systemd-sysusers >/dev/null; }; then
        systemd-sysusers ${root:+"--root=$root"} "${sysusers##*/}"
        group=$(awk -F: '$1 == "hubtrust" { print $3 }' "$root/etc/group")
    fi
}

# A first configuration takes the agent's login from the hardened hub, if that is set up.
ensure_config() {
    local login=$root/etc/mosquitto/hubtrust/logins/hubtrust edits=() key line
    mkdir -p "$settings"
    if [[ ! -e $config ]]; then
        if [[ -s $login/password ]]; then
            ln -sfn "$login/password" "$settings/password"
            for key in hub broker username password_file; do
                line=$(grep "^$key = " "$login/hubtrust.toml")
                edits+=(-e "s|^#$key = .*|$line|")
            done
        fi
        sed -e "s|\"/var/lib/hubtrust\"|\"$state\"|" "${edits[@]}" \
            "$checkout/deploy/hubtrust.toml" | put "$config" 640
    elif [[ -s $login/password ]] && ! grep -qE '^(username|cert_file) *=' "$config"; then
        echo "Warning: $config has no login, but the hardened hub needs one; see docs/broker.md." >&2
    fi
    # The agent may read its settings, keys and token, and nobody else. The password stays root's.
    chmod 750 "$settings"
    find "$settings" -maxdepth 1 -type f -exec chmod 640 {} +
    [[ -z $group ]] || find "$settings" -maxdepth 1 ! -type l -exec chown "0:$group" {} +
    [[ ! -f $settings/password || -L $settings/password ]] || chmod 600 "$settings/password"
}

# The hardened hub would drop what a new version publishes on a new topic.
check_acl() {
    local acl=$root/etc/mosquitto/hubtrust/acl topic
    [[ -r $acl ]] || return 0
    while read -r topic; do
        if ! grep -q "^topic write hubtrust/[^/]*/$topic\$" "$acl"; then
            echo "Warning: the broker does not let the agent write its topic $topic yet;" \
                "run: sudo mosquitto/setup.sh init" >&2
            return
        fi
    done < <(sed -n 's|^topic write @ROOT@/||p' "$checkout/mosquitto/roles/agent.acl")
}

# activate RELEASE
activate() {
    put "$unit" 644 <"$1/hubtrust.service"
    ln -sfn "releases/${1##*/}" "$program/next"
    mv -T "$program/next" "$program/current"
}

hand_over_password() {
    if [[ -e $settings/password ]]; then
        put "$drop_in" 644 <"$checkout/deploy/password.conf"
    else
        rm -f "$drop_in"
    fi
}

starts_and_stays_up() {
    [[ $systemctl ]] || return 0
    local started
    control daemon-reload && control restart hubtrust || return
    started=$(control show --property MainPID --value hubtrust)
    sleep "$settle"
    control is-active --quiet hubtrust &&
        [[ $(control show --property MainPID --value hubtrust) == "$started" ]]
}

go_back() {
    local copy
    control stop hubtrust || true
    # Before it migrates the state, the agent copies it. The old version can only read that copy.
    for copy in "$state"/state.db.format-*; do
        if [[ $copy -nt $release/fingerprint ]]; then
            rm -f "$state/state.db-journal"
            mv "$copy" "$state/state.db"
        fi
    done
    activate "$previous"
    if ! { control daemon-reload && control restart hubtrust; }; then
        echo "The previous version does not start either." >&2
    fi
}

# Runs however the installation ends, so that an interrupted upgrade is undone too.
finish() {
    if [[ $on_trial ]]; then
        go_back
        echo "The previous version is back in place." >&2
    fi
    local folder current
    current=$(realpath -m "$program/current")
    for folder in "$program"/releases/*; do
        [[ $folder -ef $current ]] || rm -rf "$folder"
    done
}

# Everything that the running service has read, so that it is restarted only for a reason.
service_inputs() {
    local file
    realpath "$program/current"
    for file in "$unit" "$drop_in" "$settings"/*; do
        [[ ! -f $file ]] || sha256sum "$file"
    done
}

install_service() {
    local wanted inputs command
    check_machine
    wanted=$(fingerprint | sha256sum)
    mkdir -p "$program/releases"
    exec 9<"$program"
    flock --nonblock 9 || fail "another installation is running"
    [[ ! -d $program/current ]] || previous=$(realpath "$program/current")
    trap finish EXIT
    if [[ -z $rebuild && $previous && $(<"$previous/fingerprint") == "$wanted" ]]; then
        release=$previous
    else
        build_release "$wanted"
    fi
    ensure_user
    ensure_config
    check_acl
    check_release
    [[ -z $previous || $release == "$previous" ]] || on_trial=yes
    activate "$release"
    hand_over_password
    command=$(<"$checkout/deploy/command.sh")
    put "$launcher" 755 <<<"${command//@ROOT@/"$root"}"
    [[ $previous ]] || control_files enable hubtrust.service
    inputs=$(service_inputs | sha256sum)
    if [[ $(cat "$release/started-with" 2>/dev/null) != "$inputs" ]] ||
        ! control is-active --quiet hubtrust; then
        starts_and_stays_up || fail "the service did not stay up; see: journalctl -u hubtrust"
        (umask 077 && printf '%s\n' "$inputs" >"$release/started-with")
    fi
    on_trial=""
    echo "Installed $("$release/bin/hubtrust" --version)${systemctl:+, and it is running}."
    echo "The settings are in $config. Check them with: sudo hubtrust doctor"
}

# The broker would keep the last answers for ever, and only the program can remove them.
offer_to_clear() {
    local answer command=$program/current/bin/hubtrust
    if [[ ! -x $command ]]; then
        [[ -z $clear ]] || fail "--clear needs the program; install it, then uninstall --clear"
        return
    fi
    if [[ -z $clear && -t 0 ]]; then
        read -rp "Also remove this hub's topics and its Home Assistant entities? [y/N] " answer || true
        [[ $answer != [Yy]* ]] || clear=yes
    fi
    if [[ $clear ]]; then
        "$command" clear --config "$config" ||
            fail "the service is stopped, but still installed; try again, or leave the topics"
    else
        echo "The hub's last answers stay on the broker. 'uninstall --clear' or 'hubtrust clear' \
removes them."
    fi
}

uninstall_service() {
    [[ ! -e $unit ]] || control stop hubtrust
    offer_to_clear
    [[ ! -e $unit ]] || control_files disable hubtrust.service
    rm -rf "$program"
    rm -f "$unit" "$drop_in" "$launcher" "$sysusers"
    [[ ! -d $unit.d ]] || rmdir --ignore-fail-on-non-empty "$unit.d"
    control daemon-reload
    echo "Removed hubtrust. Kept: $settings, $state and the user hubtrust."
}

action=install root="" python=python3 settle=10 rebuild="" clear=""
while (($#)); do
    case $1 in
        install | upgrade) action=install ;;
        uninstall) action=uninstall ;;
        --rebuild) rebuild=yes ;;
        --clear) clear=yes ;;
        --python | --root | --settle)
            [[ ${2:-} ]] || fail "$1 needs a value" 2
            printf -v "${1#--}" %s "$2"
            shift
            ;;
        -h | --help) usage && exit ;;
        *) fail "unknown argument '$1'; see --help" 2 ;;
    esac
    shift
done
[[ $settle =~ ^[0-9]+$ ]] || fail "--settle is a whole number of seconds, not '$settle'" 2
[[ -z $clear || $action == uninstall ]] || fail "--clear goes with uninstall" 2
[[ -z $root ]] || root=$(realpath -m -- "$root")
root=${root%/}
[[ $root || $EUID == 0 ]] || fail "this changes the system, so run it with sudo"

checkout=$(dirname "$(dirname "$(realpath "${BASH_SOURCE[0]}")")")
program=$root/opt/hubtrust
settings=$root/etc/hubtrust
config=$settings/hubtrust.toml
state=$root/var/lib/hubtrust
unit=$root/etc/systemd/system/hubtrust.service
drop_in=$unit.d/password.conf
sysusers=$root/etc/sysusers.d/hubtrust.conf
launcher=$root/usr/local/bin/hubtrust
release="" previous="" on_trial="" group="" systemctl=${SYSTEMCTL:-}
[[ $systemctl || $root || ! -d /run/systemd/system ]] || systemctl=systemctl

"${action}_service"
