#!/usr/bin/env bats
# Members on SSHFS mounts, served by a private sshd on 127.0.0.1.

load common
load damage

setup() {
    common_setup
    SSHFS=()
    start_sshd
}

teardown() {
    local result=0
    ((${#SSHFS[@]} == 0)) || kill -CONT "${SSHFS[@]}" 2>/dev/null || true
    [[ ! -s $WORK/sshd.pid ]] || kill "$(<"$WORK/sshd.pid")"
    common_teardown || result=1
    return "$result"
}

sshd_listens() {
    [[ -s $WORK/sshd.pid ]] || has_exited "$1"
}

# sshd writes its pid once it has the port, so no client ever reaches another server.
start_sshd() {
    local port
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

# serve INDEX: mounts a new, empty directory of the server on that member.
serve() {
    sshfs -f -F "$WORK/ssh_config" -o dir_cache=no "127.0.0.1:$(mktemp -d "$WORK/host.XXXXXX")" \
        "${MEMBERS[$1]}" &>>"$WORK/sshfs.log" 3>&- &
    SSHFS[$1]=$!
    DAEMONS+=("$!")
    wait_for 20 mountpoint -q "${MEMBERS[$1]}" || fail "$(cat "$WORK"/ssh*.log)"
}

disconnect() {
    kill -KILL "${SSHFS[$1]}"
    wait "${SSHFS[$1]}" || true
}

@test "a volume on SSHFS mounts is written, loses a host and is rebuilt" {
    local index
    make_members 4
    for index in 0 1 2 3; do serve "$index"; done
    make_volume msr 4 2 3
    mount_volume
    fill_volume

    disconnect 0
    wait_status '.state == "degraded"'
    files_are_intact
    fill_volume 7
    umount -l "${MEMBERS[0]}"
    serve 0
    wait_healthy
    status_is '.repair.rebuilt_bytes > 0'

    unmount_volume
    fsck_is_clean
    disconnect 1
    disconnect 2
    mount_volume
    files_are_intact
}

thread_count() {
    find "/proc/$(status_of .pid)/task" -mindepth 1 -maxdepth 1 | wc -l
}

# bats test_tags=address,thread
@test "reads, writes, repair and status go on while a member's FUSE daemon is stopped" {
    local threads
    make_members 6
    serve 0
    filled_volume msr 6 4 5
    mount_volume hang_timeout=2
    wait_healthy
    kill -STOP "${SSHFS[0]}"

    status_is '.pid > 0'
    timeout 60 cmp "$MNT/large" <(seeded_bytes 1 6M)
    seeded_bytes 4 9M | timeout 60 dd of="$MNT/new" bs=1M conv=fsync status=none
    wait_member 0 faulted
    threads=$(thread_count)
    swap_members 3
    wait_status '.repair.rebuilt_bytes > 0 and ([.members[] | select(.state == "online")] | length) == 5'
    fill_volume 7
    (($(thread_count) <= threads + 16))

    kill -CONT "${SSHFS[0]}"
    wait_healthy
    survives_without 1 2
}

# Leaves the thread that took a small read hanging in member 0, though the read has been answered.
hang_a_small_read() {
    make_members 6
    serve 0
    filled_volume msr 6 4 5 1
    [[ $(shard_for 0) == "${MEMBERS[0]}"/* ]]
    mount_volume "ro,hang_timeout=$1"
    # Else a database page would meet the hang first, and the read would know to go round it.
    dd if="$MNT/large" of=/dev/null bs=4K skip=255 count=1 iflag=direct status=none
    kill -STOP "${SSHFS[0]}"
    timeout -s KILL 20 dd if="$MNT/large" of="$WORK/block" bs=4K count=1 iflag=direct status=none &
    wait_for 30 has_exited "$!"
    cmp "$WORK/block" <(seeded_bytes 1 4K)
}

# bats test_tags=address,thread
@test "a small read that hangs in a member is answered from the others, and only once" {
    hang_a_small_read 60
    kill -CONT "${SSHFS[0]}"
    files_are_intact
    unmount_volume
}

loop_has_ended() {
    ! grep -qsx clrgc-watch "/proc/${DAEMONS[-1]}"/task/*/comm
}

# bats test_tags=address
@test "a small read that returns from a hung member after the unmount does no harm" {
    hang_a_small_read 60
    umount -i "$MNT"
    wait_for 30 loop_has_ended
    kill -CONT "${SSHFS[0]}"
    wait_for 30 has_exited "${DAEMONS[-1]}"
}

@test "a small read that hangs for good does not hold up the unmount" {
    hang_a_small_read 1
    timeout 60 umount.fuse.clrgc "$MNT"
}

@test "a volume mounts and unmounts while a member hangs" {
    make_members 6
    serve 0
    filled_volume msr 6 4 5
    kill -STOP "${SSHFS[0]}"
    mount_volume hang_timeout=1
    fill_volume 7
    status_is '.state == "degraded"'
    timeout 60 umount.fuse.clrgc "$MNT"

    kill -CONT "${SSHFS[0]}"
    mount_volume
    files_are_intact
    wait_healthy
}
