#!/usr/bin/env bats
# Members that do not behave as ext4 does: in counting space, in overwriting and in locking.

load common
load damage
load disks
load helpers

@test "btrfs members that others have filled still mount, and files can be deleted" {
    local member size
    make_image_members 3 btrfs 200M
    filled_volume msr 3 2 2 40
    for member in "${MEMBERS[@]}"; do
        for size in 1M 4K; do
            refused 'No space left' dd if=/dev/zero of="$member/other$size" bs="$size" oflag=direct
            sync -f "$member"
        done
    done
    mount_volume
    files_are_intact
    rm "$MNT/large"
    sync "$MNT"
    remount_volume
    [[ ! -e $MNT/large ]]
}

@test "what write accepts is stored, although btrfs reports its free space late" {
    local index disk size
    make_members 3
    for index in 0 1 2; do
        disk=$WORK/btrfs$index
        mount_image "$disk" btrfs 20G
        mkdir "$disk/member"
        mount --bind "$disk/member" "${MEMBERS[index]}"
        fallocate -l "$(($(free_mib "$disk") - 400))M" "$disk/older data"
        sync -f "$disk"
    done
    make_volume msr 3 2 2
    mount_volume
    fill_up "$MNT/file"
    size=$(stat -c %s "$MNT/file")
    ((size > 300 << 20))
    remount_volume
    holds_its_filling "$MNT/file" "$size"
}

@test "members that run out of inodes refuse new data, keep the old, and still delete" {
    local count
    make_members 6 256m,nr_inodes=24
    make_volume msr 6 4 5
    mount_volume memory=64M
    seeded_bytes 1 4M >"$WORK/original"
    for ((count = 0; count < 200; count++)); do
        cp "$WORK/original" "$MNT/$count" 2>"$WORK/error" || break
    done
    grep 'No space left' "$WORK/error"
    ((count > 10))
    # More than two stripes' worth, as the next mount's folder of shards takes an inode too.
    rm "$MNT"/[0-9]
    sync "$MNT"
    remount_volume
    while ((--count > 9)); do cmp "$WORK/original" "$MNT/$count"; done
    cp "$WORK/original" "$MNT/again"
    clrgc sync "$MNT"
}

@test "members whose locks bar every other descriptor, as on CIFS, are written and rebuilt" {
    make_members 4
    preloading mandatory_locks make_volume msr 4 2 3
    preloading mandatory_locks mount_volume
    grep -q mandatory_locks "/proc/$DAEMON/maps"
    fill_volume
    swap_members 0
    wait_status '.repair.rebuilt_bytes > 0'
    wait_healthy
    status_is 'all(.members[]; .io_errors == 0)'
    preloading mandatory_locks survives_without 1 2
    preloading mandatory_locks fsck_is_clean
}
