#!/usr/bin/env bash
# Sets up Mosquitto as a hardened hub, and manages its logins. See docs/broker.md.
set -euo pipefail
shopt -s nullglob inherit_errexit
export LC_ALL=C
umask 077

usage() {
    cat <<'EOF'
Usage: setup.sh [--root DIR] COMMAND

  init [OPTION...]           Write the configuration, the certificates and the logins hubtrust
                             and operator. A later run keeps all secrets and earlier options.
      --hub ID               The hub's name in topics (hub)
      --host NAME            A name or address by which clients reach the hub; repeatable
                             (this machine's name, also with .local)
      --bind ADDRESS|all     Where the network's listeners listen (all)
      --local-port PORT      Loopback, with a password (1883)
      --tls-port PORT        TLS, with a password (8883)
      --cert-port PORT       TLS, with a client certificate (8884)
      --plain-port PORT|off  No TLS, with a password (off)
  add ROLE NAME [OPTION...]  Add a login, or set its rights anew and keep its secret
      --certificate          Give it a client certificate in place of a password
      --password-file FILE   Use this password, not a random one
      --read FILTER          Let it read more; repeatable
      --write FILTER         Let it write more; repeatable
      --may-reset            Give a homeassistant or viewer login the operator's right to reset
  renew NAME                 Replace a login's password or certificate
  remove NAME                Remove a login
  list                       Show the logins

Roles: device, tasmota, esphome, shelly, zigbee2mqtt, homeassistant, monitor, viewer, operator, agent.
--root DIR works below DIR in place of /, and leaves the running broker alone.
EOF
}

fail() {
    printf 'setup.sh: %s\n' "$1" >&2
    exit "${2:-1}"
}
misuse() { fail "$1" 2; }

quietly() {
    local output
    output=$("$@" 2>&1) || fail "$1 failed: $output"
}

# put FILE MODE [reload|restart]: replaces FILE with standard input, if that differs.
put() {
    cat >"$1.new"
    chmod "$2" "$1.new"
    if cmp -s "$1.new" "$1"; then
        rm "$1.new"
    else
        [[ -z ${3:-} ]] || note_change "$3"
        mv "$1.new" "$1"
    fi
}

# A file, so that a change that an interrupted run made still reaches the broker.
note_change() { touch "$home/needs-$1"; }

load_options() {
    local key value
    [[ -f $home/options ]] || return 0
    while read -r key value; do
        option[$key]=$value
    done <"$home/options"
}

check_options() {
    local key host ports=" "
    [[ ${option[hub]} =~ ^[A-Za-z0-9_-]{1,64}$ && ! ${option[hub]} =~ --[0-9a-f]{16}$ ]] ||
        misuse "--hub is 1 to 64 letters, digits, _ and -, not '${option[hub]}'"
    [[ ${option[bind]} =~ ^(all|[0-9.]+|[0-9a-fA-F:]*:[0-9a-fA-F:]*)$ ]] ||
        misuse "--bind is an IP address or all, not '${option[bind]}'"
    for host in "$@"; do
        [[ $host =~ ^([A-Za-z0-9][A-Za-z0-9._-]*|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:]*)$ ]] ||
            misuse "--host is a host name or an IP address, without a port, not '$host'"
    done
    for key in local-port tls-port cert-port plain-port; do
        [[ $key == plain-port && ${option[$key]} == off ]] && continue
        if [[ ! ${option[$key]} =~ ^[1-9][0-9]{0,4}$ ]] || ((${option[$key]} > 65535)); then
            misuse "--$key is a port from 1 to 65535, not '${option[$key]}'"
        fi
        [[ $ports != *" ${option[$key]} "* ]] || misuse "two listeners have the port ${option[$key]}"
        ports+="${option[$key]} "
    done
}

# Another listener or login setting would stop the broker, or open a way round the ACL.
check_other_configuration() {
    local file clash
    local keys='listener|port|bind_address|allow_anonymous|password_file|acl_file|per_listener_settings'
    for file in "$root"/etc/mosquitto/mosquitto.conf "${config%/*}"/*.conf; do
        [[ -f $file && $file != "$config" ]] || continue
        if clash=$(grep -m 1 -E "^[[:space:]]*($keys)[[:space:]]" "$file"); then
            fail "$file has '$clash', which clashes with the hardened hub. Remove that line, or \
rename the file so that it does not end in .conf; its clients will need new logins"
        fi
    done
}

command_init() {
    local hosts=() key
    while (($#)); do
        key=${1#--}
        [[ $1 == --?* && ($key == host || ${option[$key]+known}) ]] || misuse "init has no option '$1'"
        (($# > 1)) || misuse "$1 needs a value"
        if [[ $key == host ]]; then hosts+=("$2"); else option[$key]=$2; fi
        shift 2
    done
    ((${#hosts[@]})) || read -ra hosts <<<"${option[host]}"
    option[host]=${hosts[*]}
    check_options "${hosts[@]}"
    check_other_configuration
    (umask 022 && mkdir -p "$home" "${config%/*}")
    mkdir -p "$home/logins"
    lock
    ensure_authority
    [[ ${option[bind]} == all ]] || hosts+=("${option[bind]}")
    ensure_server_certificate "${hosts[@]}"
    for key in "${!option[@]}"; do
        printf '%s %s\n' "$key" "${option[$key]}"
    done | sort | put "$home/options" 600
    [[ -f $home/logins/hubtrust/role ]] || add_login agent hubtrust
    [[ -f $home/logins/operator/role ]] || add_login operator operator
    apply
    echo "The hub ${option[hub]} is set up. Clients trust it through $home/ca.crt."
}

add_login() {
    local role=${1:-} name=${2:-} rights="" certificate="" password="" may_reset=""
    (($# > 1)) || misuse "add needs a role and a name, such as: add device porch"
    check_login_name "$name"
    check_role "$role" "$name"
    shift 2
    while (($#)); do
        case $1 in
            --certificate) certificate=yes ;;
            --may-reset) may_reset=yes ;;
            --password-file | --read | --write)
                (($# > 1)) || misuse "$1 needs a value"
                if [[ $1 == --password-file ]]; then
                    password=$(read_password "$2")
                else
                    check_filter "$2"
                    [[ $1 == --read ]] || check_writable "$2"
                    rights+="topic ${1#--} $2"$'\n'
                fi
                shift
                ;;
            *) misuse "add has no option '${1%%=*}'" ;;
        esac
        shift
    done
    [[ -z $certificate || -z $password ]] || misuse "choose --certificate or --password-file"
    [[ -z $may_reset || $role =~ ^(homeassistant|viewer)$ ]] ||
        misuse "--may-reset is for the roles homeassistant and viewer"
    local folder=$home/logins/$name
    # Otherwise a device that knows its password would inherit the rights of the new role.
    if [[ -f $folder/role && $(<"$folder/role") != "$role" ]]; then
        misuse "$name has the role $(<"$folder/role"); remove it first, or choose another name"
    fi
    mkdir -p "$folder"
    if [[ $certificate ]]; then
        [[ -s $folder/client.crt ]] || issue client "$name" "$folder"/client.{key,crt}
        rm -f "$folder/hash" "$folder/password"
    elif [[ $password || ! (-s $folder/hash || -s $folder/client.crt) ]]; then
        set_password "$name" "$password"
        revoke_certificate "$folder"
    fi
    printf '%s' "$rights" | put "$folder/rights" 600
    if [[ $may_reset ]]; then touch "$folder/may-reset"; else rm -f "$folder/may-reset"; fi
    printf '%s\n' "$role" | put "$folder/role" 600
}

check_known() {
    (($# == 1)) || misuse "name one login; 'setup.sh list' shows them"
    check_login_name "$1"
}

command_renew() {
    check_known "$@"
    local folder=$home/logins/$1
    [[ -f $folder/role ]] || misuse "there is no login $1; 'setup.sh list' shows them"
    if [[ -s $folder/hash ]]; then
        set_password "$1"
    else
        revoke_certificate "$folder"
        issue client "$1" "$folder"/client.{key,crt}
    fi
    apply
    describe "$1"
}

command_remove() {
    check_known "$@"
    local outcome="The login $1 is removed."
    [[ -d $home/logins/$1 ]] || outcome="There is no login $1."
    revoke_certificate "$home/logins/$1"
    rm -rf "${home:?}/logins/$1"
    apply
    echo "$outcome"
}

describe() {
    local folder=$home/logins/$1 secret
    secret="the password is in $folder/password"
    [[ -s $folder/hash ]] || secret="client.crt and client.key are in $folder"
    [[ ! -e $folder/may-reset ]] || secret="may reset; $secret"
    echo "$1 ($(<"$folder/role")): $secret"
}

render_config() {
    local bind=" ${option[bind]}" plain="" text
    [[ ${option[bind]} != all ]] || bind=""
    [[ ${option[plain-port]} != off ]] || plain="#"
    text=$(sed -e "s| @BIND@|$bind|; s|@PLAIN@|$plain|; s|@PLAIN_PORT@|${option[plain-port]}|" \
        -e "s|@LOCAL_PORT@|${option[local-port]}|; s|@TLS_PORT@|${option[tls-port]}|" \
        -e "s|@CERT_PORT@|${option[cert-port]}|" "$here/hub.conf")
    printf '%s\n' "${text//@HOME@/"$home"}"
}

# Rebuilds the broker's files from the logins and the options, and has the broker read them.
apply() {
    local name acl passwords settings
    acl=$(render_acl) passwords=$(render_passwords) settings=$(render_config)
    put "$home/acl" 600 reload <<<"$acl"
    printf '%s\n' "$passwords" | put "$home/passwords" 600 reload
    put "$config" 644 restart <<<"$settings"
    for name in $(logins); do
        render_client_settings "$name" | put "$home/logins/$name/hubtrust.toml" 600
    done
    chmod 644 "$home/server.crt" "$home/revoked.crl"
    # Mosquitto reads these after it has given up root.
    if ((EUID == 0)) && id mosquitto &>/dev/null; then
        chown mosquitto: "$home"/{acl,passwords,server.key}
    fi
    tell_broker
}

tell_broker() {
    local action=reload
    [[ -e $home/needs-reload || -e $home/needs-restart ]] || return 0
    [[ ! -e $home/needs-restart ]] || action=restart
    if [[ -z $root && -d /run/systemd/system ]]; then
        systemctl "${action/reload/reload-or-restart}" mosquitto ||
            fail "Mosquitto did not $action; see /var/log/mosquitto/mosquitto.log"
    else
        echo "Now $action Mosquitto."
    fi
    rm -f "$home"/needs-{reload,restart}
}

lock() {
    exec 9>>"$home/lock"
    flock 9
}

root=""
if [[ ${1:-} == --root ]]; then
    [[ ${2:-} ]] || misuse "--root needs a folder"
    root=$(realpath -m -- "$2")
    root=${root%/}
    shift 2
fi
here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
home=$root/etc/mosquitto/hubtrust
config=$root/etc/mosquitto/conf.d/hubtrust.conf
declare -A option=(
    [hub]=hub [host]="$HOSTNAME ${HOSTNAME%%.*}.local" [bind]=all
    [local-port]=1883 [tls-port]=8883 [cert-port]=8884 [plain-port]=off
)
# shellcheck source-path=SCRIPTDIR source=lib/certificates.sh
source "$here/lib/certificates.sh"
# shellcheck source-path=SCRIPTDIR source=lib/logins.sh
source "$here/lib/logins.sh"

case ${1:-} in
    -h | --help | help) usage && exit ;;
    init | add | renew | remove | list) ;;
    *) usage >&2 && exit 2 ;;
esac
[[ $root || $EUID == 0 ]] || fail "this changes /etc/mosquitto, so run it with sudo"
for tool in openssl mosquitto_passwd; do
    command -v "$tool" >/dev/null || fail "$tool is missing: apt install mosquitto openssl"
done
load_options
if [[ $1 != init ]]; then
    [[ -f $home/options ]] || fail "the hub is not set up yet; run 'setup.sh init' first"
    lock
fi
case $1 in
    add)
        add_login "${@:2}"
        apply
        describe "$3"
        ;;
    list) for login in $(logins); do describe "$login"; done ;;
    *) "command_$1" "${@:2}" ;;
esac
