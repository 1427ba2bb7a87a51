#!/usr/bin/env bats
# Faults that pass: the volume goes on afterwards, with no remount.

load common
load damage
load disks
load events
load helpers

teardown() {
    thaw
    common_teardown
}

freeze_mirrors() {
    local index
    for index in $(mirror_indices); do FROZEN+=("${MEMBERS[index]}"); done
    for index in "${!FROZEN[@]}"; do fsfreeze -f "${FROZEN[index]}"; done
}

thaw() {
    local member
    for member in "${FROZEN[@]}"; do fsfreeze -u "$member"; done
    FROZEN=()
}

# Starts a write that meets the fault. It may fail, and WRITER must end once the fault has passed.
start_writer() {
    dd if="$WORK/original" of="$MNT/meanwhile" bs=1M conv=fsync status=none 3>&- &
    WRITER=$!
}

can_commit() {
    { touch "$MNT/probe" && sync "$MNT/probe"; } 2>/dev/null
}

goes_on() {
    wait_for 60 has_exited "$WRITER"
    wait_for 30 can_commit
    if wait "$WRITER"; then cmp "$WORK/original" "$MNT/meanwhile"; fi
    rm -f "$MNT/meanwhile" "$MNT/probe"
    files_are_intact
    fill_volume 7
    wait_healthy
    remount_volume
    files_are_intact
    unmount_volume
    fsck_is_clean
}

stall_mirrors() {
    make_image_members 6 ext4 64M
    filled_volume msr 6 4 5
    mount_with_hook hang_timeout=1
    wait_healthy
    echo small >"$WORK/original"
    freeze_mirrors
    start_writer
}

# bats test_tags=address,thread
@test "the volume goes on after all mirrors stall for longer than hang_timeout" {
    stall_mirrors
    sleep 4
    thaw
    goes_on
}

@test "mirrors that stall for very long stop writes, say so, and let them resume" {
    stall_mirrors
    # Members that stall together get 15 times hang_timeout.
    sleep 16
    wait_event writes-stopped
    status_is '.state != "healthy"'
    run ! was_sent writes-resumed
    thaw
    wait_event writes-resumed
    goes_on
}

# write_under_limit RESOURCE VALUE SIZE [FIRST]: a write of that size meets the lowered limit of the daemon.
write_under_limit() {
    local usual
    filled_volume msr 6 4 5
    seeded_bytes 2 "$3" >"$WORK/original"
    mount_volume
    wait_healthy
    # Else the call would fail on reading the database, before it got to writing anything.
    printf %s "${4-first}" >"$MNT/meanwhile"
    usual=$(prlimit -p "$DAEMON" "--$1" -o SOFT --noheadings --raw)
    prlimit -p "$DAEMON" "--$1=$2:"
    start_writer
    # The write may fail or wait. The monitor looks at the members twice in this time.
    sleep 2
    SHARDS_UNDER_LIMIT=$(shard_bytes)
    prlimit -p "$DAEMON" "--$1=$usual:"
}

@test "the volume goes on after a commit finds no descriptors" {
    write_under_limit nofile 3 100
    goes_on
}

@test "the volume goes on after shards find no descriptors" {
    write_under_limit nofile 3 40M
    ((SHARDS_UNDER_LIMIT < 40 << 20))
    goes_on
}

# A limit on the address space would not do: malloc has reserved enough of that beforehand.
@test "the volume goes on after the daemon can get no more memory" {
    write_under_limit data 4096 40M ''
    ((SHARDS_UNDER_LIMIT < 40 << 20))
    goes_on
}

@test "a daemon that can get no more memory writes small stripes in what it has" {
    write_under_limit data 4096 40M
    ((SHARDS_UNDER_LIMIT > 40 << 20))
    [[ -z $(find "${MEMBERS[@]}" -path '*/shards-*' -size +5M) ]]
    goes_on
}

seeks_at_least() {
    awk "{ sum += \$1 } END { exit sum < $1 }" "$WORK/seeks"
}

@test "a checkpoint of thousands of scattered pages on slow disks faults no member" {
    make_members 6 8g
    make_volume msr 6 4 5
    mount_volume
    helper bulk symlinks "$MNT" 8000
    unmount_volume
    # One sync of all 4,000 pages would take twice the timeout.
    SEEK_US=1000 SEEK_LOG=$WORK/seeks preloading slow_sync mount_with_hook hang_timeout=2
    wait_healthy
    within 60 helper bulk touch "$MNT" 8000
    within 60 sync "$MNT"
    wait_for 60 seeks_at_least $((3 * 4000))
    within 60 mkdir "$MNT/after"
    within 60 sync "$MNT"
    status_is '.state == "healthy"'
    unmount_volume
    run ! was_sent member-lost
    run ! was_sent writes-stopped
}
