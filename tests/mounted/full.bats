#!/usr/bin/env bats
# Whatever changes the database, its commits fit, and deleting works on a full volume.

load common
load damage
load disks
load helpers

# mount_small SIZE: (3,2,2) on members of that size, with the file `spare` to delete.
mount_small() {
    make_members 3 "$1"
    make_volume msr 3 2 2
    mount_volume
    seeded_bytes 1 8M >"$MNT/spare"
}

# It may run out of space, but must not fail in any other way.
as_far_as_it_fits() {
    local said
    said=$(LC_ALL=C within 120 "$@" 2>&1) || [[ $said == *"No space left"* ]] || fail "$*: $said"
}

deleting_works() {
    within 60 rm "$MNT/spare"
    within 60 sync "$MNT"
    within 60 rm "$MNT/filler"
    within 60 clrgc sync "$MNT"
    seeded_bytes 2 4M >"$MNT/again"
    remount_volume
    [[ ! -e $MNT/spare && ! -e $MNT/filler ]]
    seeded_bytes 2 4M | cmp - "$MNT/again"
    unmount_volume
    fsck_is_clean
}

database_below() {
    (($(stat -c %s "${MEMBERS[$(mirror_indices | head -1)]}/meta.db") < $1))
}

@test "deleting works after the database is shrunk on a full volume" {
    mount_small 64m
    mkdir "$MNT"/{old,new}
    helper bulk symlinks "$MNT/old" 2000
    helper bulk symlinks "$MNT/new" 2000
    fill_up "$MNT/filler"
    rm -r "$MNT/old"
    sync "$MNT"
    # It begins after two idle seconds, and need not find the room to finish.
    wait_for 6 database_below $((3000 * 4096)) || true
    deleting_works
}

@test "status says that the volume is full once a write has been refused, until there is room" {
    make_members 4 32m
    make_volume msr 4 2 3
    mount_volume
    status_is '.full | not'
    run ! dd if=/dev/zero of="$MNT/filler" bs=1M oflag=direct
    clrgc sync "$MNT"
    clrgc wait "$MNT"
    status_is .full
    run clrgc status "$MNT"
    [[ $output == *", full"* && $output != *"nothing to do"* ]]
    truncate -s 8M "$MNT/filler"
    clrgc sync "$MNT"
    wait_status '.full | not'
}

# bats test_tags=address
@test "deleting works after holes are punched all over a full volume" {
    mount_small 48m
    fill_up "$MNT/filler"
    as_far_as_it_fits helper bulk punch "$MNT/filler" $(($(stat -c %s "$MNT/filler") / 1024))
    deleting_works
}

@test "deleting works after renames to long names on a full volume" {
    mount_small 32m
    mkdir "$MNT/names"
    helper bulk files "$MNT/names" 12000
    fill_up "$MNT/filler"
    as_far_as_it_fits helper bulk lengthen "$MNT/names" 12000
    (($(find "$MNT/names" -type f | wc -l) == 12000))
    deleting_works
}

@test "deleting works after a file of many extents is cloned on a full volume" {
    mount_small 32m
    seeded_bytes 3 20M >"$MNT/pieces"
    helper bulk punch "$MNT/pieces" 20480
    clrgc compact "$MNT"
    fill_up "$MNT/filler"
    as_far_as_it_fits helper bulk clone "$MNT/pieces" 4
    deleting_works
}

@test "deleting works after an audit finds very many shards gone from a full volume" {
    local other
    make_members 3 320m
    make_volume msr 3 2 2
    preloading tiny_total mount_volume
    seeded_bytes 1 8M >"$MNT/spare"
    fill_up "$MNT/filler"
    status_is '.stripes > 35000'
    unmount_volume
    other=$(seq 0 2 | grep -vxFf <(mirror_indices))
    rm -r "${MEMBERS[other]}"/shards-*/*

    preloading tiny_total mount_volume repair_rate=10K
    wait_status '.degraded_stripes > 35000'
    within 60 rm "$MNT/spare"
    within 60 sync "$MNT"
    within 60 rm "$MNT/filler"
    within 60 clrgc sync "$MNT"
    wait_healthy
}

syncs_at_once() {
    local pids=() pid
    for _ in 1 2 3 4; do
        helper bulk fsync "$MNT" "$1" &
        pids+=("$!")
    done
    for pid in "${pids[@]}"; do wait "$pid" || return; done
}

sync_until_shrunk() {
    until database_below "$1"; do syncs_at_once 20 || return; done
}

@test "an fsync while the database shrinks on slow disks holds nothing up" {
    make_members 3 1g
    make_volume msr 3 2 2
    mount_volume
    mkdir "$MNT"/{old,new}
    helper bulk symlinks "$MNT/old" 6000
    helper bulk symlinks "$MNT/new" 6000
    unmount_volume
    SYNC_US=100000 preloading slow_sync mount_volume memory=64M
    rm -r "$MNT/old"
    within 60 sync_until_shrunk $((8000 * 4096))
    within 30 mkdir "$MNT/after"
    within 30 sync "$MNT"
}
