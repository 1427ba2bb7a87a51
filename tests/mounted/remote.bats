#!/usr/bin/env bats
# Members on SSHFS mounts, served by a private sshd on 127.0.0.1.

load common
load damage
load sshfs
load workload

setup() {
    common_setup
    start_sshd
}

teardown() {
    stop_sshd
    common_teardown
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

# What those members' sshfs has taken in, from the server above all.
received_by() {
    local index
    for index; do cat "/proc/${SSHFS[index]}/io"; done |
        awk '$1 == "rchar:" { sum += $2 } END { printf "%.0f\n", sum }'
}

is_nearly_silent() {
    local before
    before=$(received_by 0 1 2 3)
    sleep 5
    (($(received_by 0 1 2 3) - before < 10000))
}

@test "an idle volume hardly talks to its hosts, and still finds one lost" {
    local index
    make_members 4
    for index in 0 1 2 3; do serve "$index"; done
    make_volume msr 4 2 3
    mount_volume
    wait_for 40 is_nearly_silent
    disconnect 0
    wait_status '.members[0].state == "missing"'
}

@test "a rebuild of msr (6,4,5) takes at most 2.55 bytes a byte over SSHFS" {
    local index before
    make_members 6
    for index in 0 1 2 3 4 5; do serve "$index"; done
    seeded_bytes 1 "$(sized 144M 1G)" >"$WORK/large"
    make_volume msr 6 4 5
    mount_volume memory=1G
    cp "$WORK/large" "$MNT"
    remount_volume memory=1G
    wait_healthy
    before=$(received_by 1 2 3 4 5)
    disconnect 0
    umount -l "${MEMBERS[0]}"
    serve 0
    wait_healthy
    at_most $(($(received_by 1 2 3 4 5) - before)) 2.55 "$(status_of .repair.rebuilt_bytes)" \
        "bytes received per byte rebuilt"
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
