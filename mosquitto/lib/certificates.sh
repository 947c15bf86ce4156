# shellcheck shell=bash
# The hub's own certificate authority. Sourced by setup.sh, which sets `home` and `here`.
: "${home:?}" "${here:?}"

# A Pi without a real-time clock boots in the past, so nothing may be "not yet valid".
readonly VALID_FROM=20200101000000Z
readonly CA_DAYS=10950 LEAF_DAYS=3650 RENEW_WITHIN_SECONDS=$((90 * 86400))

authority() {
    CA_FOLDER=$home/authority ALT_NAMES=${alt_names:-DNS:localhost} \
        quietly openssl ca -batch -config "$here/lib/authority.cnf" "$@"
}

# issue KIND COMMON_NAME KEY CERTIFICATE [OPTION...]. The key is RSA, which small devices all speak.
issue() {
    local kind=$1 common_name=$2 key=$3 certificate=$4 request=$home/authority/request.csr
    shift 4
    [[ -s $key ]] || quietly openssl genpkey -algorithm RSA -pkeyopt rsa_keygen_bits:2048 -out "$key"
    quietly openssl req -new -key "$key" -subj "/CN=$common_name" -out "$request"
    authority -notext -extensions "$kind" -startdate "$VALID_FROM" -days "$LEAF_DAYS" \
        -in "$request" -out "$certificate.new" "$@"
    mv "$certificate.new" "$certificate"
    rm "$request"
}

ensure_authority() {
    local folder=$home/authority
    if [[ ! -s $folder/ca.crt ]]; then
        mkdir -p "$folder/issued"
        touch "$folder/index"
        issue authority "hubtrust CA $(openssl rand -hex 4)" "$folder/ca.key" "$folder/ca.crt" \
            -selfsign -days "$CA_DAYS"
    fi
    put "$home/ca.crt" 644 <"$folder/ca.crt"
    [[ -s $home/revoked.crl ]] || list_revoked
}

# ensure_server_certificate HOST...: issues anew only if the names changed or the end is near.
ensure_server_certificate() {
    local host alt_names=DNS:localhost,IP:127.0.0.1,IP:::1 record=$home/authority/server-names
    for host in "$@"; do
        if [[ $host =~ ^[0-9.]+$ || $host == *:* ]]; then
            alt_names+=,IP:$host
        else
            alt_names+=,DNS:$host
        fi
    done
    if [[ -s $home/server.key && -s $record && $(<"$record") == "$alt_names" ]] &&
        openssl x509 -in "$home/server.crt" -checkend "$RENEW_WITHIN_SECONDS" &>/dev/null; then
        return
    fi
    issue server "${1:0:64}" "$home/server.key" "$home/server.crt"
    printf '%s\n' "$alt_names" >"$record"
    note_change restart
}

# revoke_certificate LOGIN_FOLDER
revoke_certificate() {
    [[ -s $1/client.crt ]] || return 0
    authority -revoke "$1/client.crt"
    rm -f "$1/client.crt" "$1/client.key"
    list_revoked
}

list_revoked() {
    authority -gencrl -crl_lastupdate "$VALID_FROM" -crldays "$CA_DAYS" -out "$home/revoked.crl.new"
    mv "$home/revoked.crl.new" "$home/revoked.crl"
    # A reload would leave a connection open that was made with the revoked certificate.
    note_change restart
}
