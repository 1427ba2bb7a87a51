#!/usr/bin/env bats
# After a crash: logs that have rotted or shrunk, and file handles from before it.

load common
load damage
load helpers

# number_at FILE OFFSET SIZE
number_at() {
    od -An -tu"$3" -j "$2" -N "$3" "$1" | tr -d ' '
}

is_patch() {
    cmp -s -n 8 -i "$2:0" "$1" <(echo clrgcpat)
}

# records_of LOG: the offsets of the records that follow each other from its start.
records_of() {
    local at=0 reached pages
    reached=$(number_at "$1" 8 8)
    while cmp -s -n 8 -i "$at:0" "$1" <(echo clrgclog) || is_patch "$1" "$at"; do
        pages=$(number_at "$1" $((at + 24)) 4)
        ((pages > 0 && $(number_at "$1" $((at + 8)) 8) == reached)) || break
        echo "$at"
        reached=$(number_at "$1" $((at + 16)) 8)
        if is_patch "$1" "$at"; then
            at=$((at + $(number_at "$1" $((at + 48)) 8)))
        else
            at=$((at + 4096 * (1 + pages)))
        fi
    done
}

# Leaves synced files that only the logs know of. Sets MIRRORS, LOGS and the offsets RECORDS.
crash_with_long_logs() {
    local file=0
    make_volume msr 3 2 2
    RECORDS=()
    # An idle moment on a busy machine empties the logs.
    while ((${#RECORDS[@]} < 6)); do
        ((file < 40))
        mount_volume noatime
        wait_healthy
        for _ in {1..8}; do
            file=$((file + 1))
            seeded_bytes "$file" 1M >"$MNT/$file"
            sync "$MNT/$file"
        done
        remember_files
        kill_daemon
        mapfile -t MIRRORS < <(mirror_indices)
        LOGS=("${MEMBERS[MIRRORS[0]]}/meta.log" "${MEMBERS[MIRRORS[1]]}/meta.log")
        mapfile -t RECORDS < <(records_of "${LOGS[0]}")
    done
}

# The first mirror's log is damaged, and the second mirror is late.
waits_for_the_late_mirror() {
    local before
    hide_members "${MIRRORS[1]}"
    before=$(footprint "$WORK"/disk*/shards-*)
    refused "${MEMBERS[MIRRORS[1]]}" mount_volume
    [[ $(footprint "$WORK"/disk*/shards-*) == "$before" ]]
    return_members "${MIRRORS[1]}"
    mounts_whole
}

mounts_whole() {
    mount_volume
    files_are_intact
    wait_healthy
    survives_without "${MIRRORS[1]}"
    fsck_is_clean
}

# bats test_tags=address
@test "rot early in the only log at hand is not taken for its end" {
    crash_with_long_logs
    flip_byte "${LOGS[0]}" $((RECORDS[1] + 100))
    waits_for_the_late_mirror
}

@test "rot in the head of a record of the only log at hand is not taken for its end" {
    crash_with_long_logs
    flip_byte "${LOGS[0]}" "${RECORDS[2]}"
    waits_for_the_late_mirror
}

@test "rot in the last record of the only log at hand is not taken for a torn write" {
    crash_with_long_logs
    flip_byte "${LOGS[0]}" $((RECORDS[-1] + 100))
    waits_for_the_late_mirror
}

@test "the only log at hand is not believed when it was cut short" {
    crash_with_long_logs
    truncate -s $((RECORDS[3] + 3000)) "${LOGS[0]}"
    waits_for_the_late_mirror
}

@test "the only log at hand is not believed when it was cut short between two records" {
    crash_with_long_logs
    truncate -s "${RECORDS[3]}" "${LOGS[0]}"
    waits_for_the_late_mirror
}

# bats test_tags=address
@test "logs with different rotten records make up for each other" {
    crash_with_long_logs
    flip_byte "${LOGS[0]}" $((RECORDS[1] + 100))
    flip_byte "${LOGS[1]}" $(($(records_of "${LOGS[1]}" | tail -n 3 | head -n 1) + 100))
    mounts_whole
}

@test "the handle of a file that a crash lost is stale, and that of a synced file works" {
    make_volume msr 3 2 2
    mount_volume
    echo "synced file" | dd of="$MNT/kept" conv=fsync status=none
    helper handle save "$MNT/kept" >"$WORK/kept"
    touch "$MNT/lost"
    helper handle save "$MNT/lost" >"$WORK/lost"
    kill_daemon

    mount_volume
    # A commit may have come just in time for it.
    rm -f "$MNT/lost"
    echo "another file" >"$MNT/other"
    refused 'Stale file handle' helper handle write "$MNT" <"$WORK/lost"
    [[ $(<"$MNT/other") == "another file" ]]
    helper handle write "$MNT" <"$WORK/kept"
    [[ $(<"$MNT/kept") == "resent file" ]]
}
