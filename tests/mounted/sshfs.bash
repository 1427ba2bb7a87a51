# A private sshd on 127.0.0.1, and members on SSHFS mounts of it. Load it after `common`.

sshd_listens() {
    [[ -s $WORK/sshd.pid ]] || has_exited "$1"
}

# sshd writes its pid once it has the port, so no client ever reaches another server.
start_sshd() {
    local port
    SSHFS=()
    ssh-keygen -qt ed25519 -N '' -f "$WORK/key"
    ((EUID != 0)) || mkdir -p /run/sshd
    for port in $(shuf -i 20000-29999 -n 10); do
        /usr/sbin/sshd -D -f /dev/null -E "$WORK/sshd.log" -h "$WORK/key" -o "ListenAddress=127.0.0.1:$port" \
            -o "PidFile=$WORK/sshd.pid" -o "AuthorizedKeysFile=$WORK/key.pub" -o StrictModes=no \
            -o AuthenticationMethods=publickey -o DisableForwarding=yes -o UsePAM=yes \
            -o 'Subsystem=sftp internal-sftp' -o ForceCommand=internal-sftp 3>&- &
        wait_for 10 sshd_listens "$!"
        [[ ! -s $WORK/sshd.pid ]] || break
    done
    [[ -s $WORK/sshd.pid ]] || fail "$(<"$WORK/sshd.log")"
    echo "[127.0.0.1]:$port $(<"$WORK/key.pub")" >"$WORK/known_hosts"
    printf '%s\n' "Port $port" "IdentityFile $WORK/key" "IdentitiesOnly yes" "BatchMode yes" \
        "UserKnownHostsFile $WORK/known_hosts" "KexAlgorithms curve25519-sha256" >"$WORK/ssh_config"
}

# For teardown. Clients that a test has stopped go on, so that they can end.
stop_sshd() {
    ((${#SSHFS[@]} == 0)) || kill -CONT "${SSHFS[@]}" 2>/dev/null || true
    [[ ! -s $WORK/sshd.pid ]] || kill "$(<"$WORK/sshd.pid")"
}

# serve INDEX [SIZE]: mounts a new, empty directory of the server on that member.
serve() {
    local served
    served=$(mktemp -d "$WORK/host.XXXXXX")
    [[ -z ${2:-} ]] || mount -t tmpfs -o "size=$2" tmpfs "$served"
    sshfs -f -F "$WORK/ssh_config" -o dir_cache=no "127.0.0.1:$served" \
        "${MEMBERS[$1]}" &>>"$WORK/sshfs.log" 3>&- &
    SSHFS[$1]=$!
    DAEMONS+=("$!")
    wait_for 20 mountpoint -q "${MEMBERS[$1]}" || fail "$(cat "$WORK"/ssh*.log)"
}

disconnect() {
    kill -KILL "${SSHFS[$1]}"
    wait "${SSHFS[$1]}" || true
}
