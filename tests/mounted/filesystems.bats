#!/usr/bin/env bats
# A volume's whole life, with members on each kind of filesystem.

load common
load damage
load disks
load gluster
load sshfs

teardown() {
    local result=0
    stop_sshd
    common_teardown || result=1
    stop_gluster
    return "$result"
}

# Each file is a part of one stream, so that all can be compared with what was written.
fill_with_files() {
    mkdir "$MNT/$1"
    refused 'No space left' split -b 7M -a 4 -d <(seeded_bytes "$1" 1T 2>/dev/null) "$MNT/$1/"
    sync "$MNT"
    STORED=$(stat -c %s "$MNT/$1"/* | awk '{ sum += $1 } END { printf "%.0f\n", sum }')
    ((STORED > 32 << 20))
    remount_volume
    cat "$MNT/$1"/* | cmp - <(seeded_bytes "$1" "$STORED")
}

# fill_delete_swap_rebuild SWAP...: that command puts an empty disk in the place of member 0.
fill_delete_swap_rebuild() {
    make_volume msr 4 2 3
    mount_volume
    fill_with_files 1
    rm "$MNT"/1/*[13579]
    clrgc sync "$MNT"
    remember_files

    "$@"
    wait_status '.repair.rebuilt_bytes > 0' 120
    wait_healthy "$(sized 120 1200)"
    files_are_intact
    clrgc compact "$MNT"
    fill_with_files 2
    remember_files
    unmount_volume
    fsck_is_clean

    # Every byte now depends on the new disk.
    MEMBERS=("${MEMBERS[@]:0:2}")
    mount_volume ro
    files_are_intact
    unmount_volume
}

swap_image() {
    umount -l "${MEMBERS[0]}"
    mount_image "${MEMBERS[0]}" "$@"
}

# on_images TYPE SIZE
on_images() {
    make_image_members 4 "$@"
    fill_delete_swap_rebuild swap_image "$@"
}

@test "members on ext4 are filled, emptied, swapped and rebuilt" {
    on_images ext4 "$(sized 96M 2G)"
}

@test "members on XFS are filled, emptied, swapped and rebuilt" {
    on_images xfs "$(sized 300M 2G)"
}

@test "members on btrfs are filled, emptied, swapped and rebuilt" {
    on_images btrfs "$(sized 200M 2G)"
}

swap_host() {
    disconnect 0
    umount -l "${MEMBERS[0]}"
    serve 0 "$1"
}

# bats test_tags=soak
@test "members on SSHFS are filled, emptied, swapped and rebuilt" {
    local index size
    size=$(sized 96m 512m)
    start_sshd
    make_members 4
    for index in 0 1 2 3; do serve "$index" "$size"; done
    fill_delete_swap_rebuild swap_host "$size"
}

# bats test_tags=soak
@test "members on a GlusterFS mount are filled, emptied, swapped and rebuilt" {
    mount_gluster "$WORK/remote" "$(sized 256M 1G)"
    MEMBERS=("$WORK"/remote/member{0..3})
    mkdir "${MEMBERS[@]}"
    fill_delete_swap_rebuild swap_members 0
}
