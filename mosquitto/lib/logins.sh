# shellcheck shell=bash
# Logins and their rights. Sourced by setup.sh, which sets `home`, `here` and `option`.
#
# Each login is a folder, and the broker's password and ACL files are made from these folders.
# The ACL has no `pattern` line, because Mosquitto applies those to every login.
: "${home:?}" "${here:?}"
declare -gA option

# A login of a role that writes below its own name must not be named after someone else's topics.
readonly SHARED_ROOTS=" devices monitor homeassistant zigbee2mqtt tele stat cmnd tasmota shellies \
homie zwave rtl_433 home senml sensors statestream ha_stream "

own_root() { printf '%s' "hubtrust/${option[hub]}"; }
own_discovery() { printf '%s' "homeassistant/device/hubtrust_${option[hub]}"; }

check_login_name() {
    [[ $1 =~ ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$ ]] ||
        misuse "a login is 1 to 64 letters, digits and _ . -, not '$1'"
}

check_role() {
    local role=$1 name=$2
    [[ $role =~ ^[a-z0-9]+$ && -f $here/roles/$role.acl ]] ||
        misuse "there is no role '$role'; the roles are $(role_names)"
    [[ $role == agent || $name != hubtrust* ]] ||
        misuse "logins that begin with hubtrust are kept for the agent"
    if grep -q ' @NAME@/' "$here/roles/$role.acl" && [[ $SHARED_ROOTS == *" $name "* ]]; then
        misuse "the topics below $name/ belong to others; choose another name"
    fi
}

role_names() {
    local files=("$here"/roles/*.acl)
    files=("${files[@]##*/}")
    printf '%s' "${files[*]%.acl}"
}

# Says whether some topic fits both filters.
overlap() {
    local first=$1/ second=$2/ one other
    while [[ $first || $second ]]; do
        one=${first%%/*} other=${second%%/*}
        [[ $one == '#' || $other == '#' ]] && return 0
        [[ $first && $second ]] || return 1
        [[ $one == "$other" || $one == + || $other == + ]] || return 1
        first=${first#*/} second=${second#*/}
    done
}

check_filter() {
    local level='([^/+#[:cntrl:]]+|\+)'
    [[ $1 =~ ^($level/)*($level|#)$ && $1 != ' '* && $1 != *' ' ]] ||
        misuse "'$1' is no MQTT filter"
}

check_writable() {
    local guarded
    for guarded in 'hubtrust/#' 'monitor/#' 'devices/+/data' "$(own_discovery)/#"; do
        if overlap "$1" "$guarded"; then
            misuse "--write '$1' reaches into $guarded, which only a role may grant"
        fi
    done
}

# set_password NAME [PASSWORD]. Only built-in commands see it, so it is in no process list.
set_password() {
    local name=$1 password=${2:-$(openssl rand -hex 16)} folder=$home/logins/$1
    [[ -s $folder/hash && -s $folder/password && $(<"$folder/password") == "$password" ]] && return
    : >"$folder/hash.new"
    printf '%s\n%s\n' "$password" "$password" | quietly mosquitto_passwd "$folder/hash.new" "$name"
    [[ -s $folder/hash.new ]] || fail "mosquitto_passwd did not take the password"
    printf '%s\n' "$password" >"$folder/password"
    mv "$folder/hash.new" "$folder/hash"
}

# Prints the first line of a file, whichever editor saved it.
read_password() {
    local encoding=UTF-8 text
    [[ -r $1 && ! -d $1 ]] || misuse "cannot read the password file $1"
    if [[ -f $1 && $(head -c 2 "$1" | od -An -tx1) =~ (ff\ fe|fe\ ff) ]]; then
        encoding=UTF-16
    fi
    text=$(iconv -f "$encoding" -t UTF-8 <"$1" 2>/dev/null | tr '\0' '\1') ||
        misuse "save the password file $1 as UTF-8"
    text=${text#$'\xef\xbb\xbf'}
    text=${text%%[$'\r\n']*}
    [[ $text ]] || misuse "the first line of the password file $1 is empty"
    [[ $text != *[[:cntrl:]]* ]] || misuse "the password in $1 has control characters"
    printf '%s' "$text"
}

# Prints the role's lines for one login.
role_lines() {
    sed -e '/^#/d' -e "s|@NAME@|$1|; s|@ROOT@|$(own_root)|; s|@DISCOVERY@|$(own_discovery)|" \
        "$here/roles/$(<"$home/logins/$1/role").acl"
}

logins() {
    local file
    for file in "$home"/logins/*/role; do
        file=${file%/role}
        printf '%s\n' "${file##*/}"
    done
}

# In a role, `command FILTER` lets the login read the filter, and Home Assistant write it.
render_acl() {
    local name role
    echo "# Made by mosquitto/setup.sh, which rewrites it. What is not granted here is refused."
    for name in $(logins); do
        role=$(<"$home/logins/$name/role")
        printf '\n# %s\nuser %s\n' "$role" "$name"
        role_lines "$name" | sed 's/^command /topic read /'
        [[ $role != homeassistant ]] || all_commands
        cat "$home/logins/$name/rights"
        if [[ -e $home/logins/$name/may-reset ]]; then
            echo "topic write $(own_root)/command/reset"
        fi
    done
}

all_commands() {
    local name
    for name in $(logins); do
        role_lines "$name"
    done | sed -n 's/^command /topic write /p' | sort -u
}

render_passwords() {
    local file
    for file in "$home"/logins/*/hash; do
        cat "$file"
    done
}

# Settings with which the hubtrust command uses a login on the hub itself.
render_client_settings() {
    printf 'hub = "%s"\n' "${option[hub]}"
    if [[ -s $home/logins/$1/client.crt ]]; then
        printf 'broker = "mqtts://%s:%s"\n' "$(own_address)" "${option[cert-port]}"
        printf 'ca_file = "%s/ca.crt"\ncert_file = "client.crt"\nkey_file = "client.key"\n' "$home"
    else
        printf 'broker = "mqtt://127.0.0.1:%s"\n' "${option[local-port]}"
        printf 'username = "%s"\npassword_file = "password"\n' "$1"
    fi
}

own_address() {
    case ${option[bind]} in
        all) printf localhost ;;
        *:*) printf '[%s]' "${option[bind]}" ;;
        *) printf '%s' "${option[bind]}" ;;
    esac
}
