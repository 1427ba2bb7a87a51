#!/usr/bin/env bats
# Telling disks and members apart, whatever their paths and mount points.
# shellcheck disable=SC2030,SC2031 # each test has its own MEMBERS

load common
load damage
load disks

is_empty() {
    [[ -z $(ls -A "$1") ]] || fail "$1 holds $(ls -A "$1")"
}

# id_of FILTER: the id of the one member that it selects.
id_of() {
    status_of ".members[] | select($1) | .id" | grep -xE '[0-9a-f]{16}'
}

volume_on_disks() {
    make_members "${1:-4}" 64m
    make_volume msr 4 2 3
    mount_volume
    fill_volume
}

@test "add refuses the directory of a disk that is not mounted, unless forced" {
    volume_on_disks
    make_members 1
    refused --force clrgc add "$MNT" "${MEMBERS[4]}"
    is_empty "${MEMBERS[4]}"
    status_is '.members | length == 4'

    clrgc add --force "$MNT" "${MEMBERS[4]}"
    wait_healthy
    remount_volume
    wait_member 4 online
    files_are_intact
}

# bats test_tags=address
@test "replace refuses the directory of a disk that is not mounted, unless forced" {
    volume_on_disks
    make_members 1
    refused --force clrgc replace "$MNT" "${MEMBERS[0]}" "${MEMBERS[4]}"
    is_empty "${MEMBERS[4]}"

    umount -l "${MEMBERS[0]}"
    wait_member 0 missing
    refused --force clrgc replace "$MNT" "${MEMBERS[0]}"
    is_empty "${MEMBERS[0]}"

    clrgc replace --force "$MNT" "${MEMBERS[0]}"
    wait_healthy
    unmount_volume
    umount "${MEMBERS[@]:1:2}"
    mount_volume
    files_are_intact
}

@test "mkfs warns of a directory whose disk is not mounted" {
    make_members 3 64m
    make_members 1
    make_volume msr 4 2 3
    grep "warning.*${MEMBERS[3]}" "$WORK/mkfs.out"
    run -1 grep "warning.*disk0[0-2]" "$WORK/mkfs.out"
}

@test "a volume of plain directories takes more of them with no force" {
    filled_volume msr 4 2 3
    mount_volume
    make_members 2
    clrgc add "$MNT" "${MEMBERS[4]}"
    clrgc replace "$MNT" "${MEMBERS[0]}" "${MEMBERS[5]}"
    wait_healthy
    swap_members 1
    wait_status '.repair.rebuilt_bytes > 0'
    wait_healthy
    survives_without 0 2 3
}

@test "a bind mount of the host's directory is not taken for the disk that belongs there" {
    local index
    make_members 6
    for index in "${!MEMBERS[@]}"; do
        mount_tmpfs "$WORK/real$index" 64m
        mount --bind "$WORK/real$index" "${MEMBERS[index]}"
    done
    filled_volume msr 6 4 5
    for index in 0 1; do
        mkdir "$WORK/host$index"
        umount "${MEMBERS[index]}"
        mount --bind "$WORK/host$index" "${MEMBERS[index]}"
    done
    mount_volume
    run -1 clrgc wait --timeout 2 "$MNT"
    is_empty "$WORK/host0"
    is_empty "$WORK/host1"
    files_are_intact

    # The first disk comes back, and a new one takes the place of the second.
    umount -l "${MEMBERS[@]:0:2}"
    mount --bind "$WORK/real0" "${MEMBERS[0]}"
    mount_tmpfs "$WORK/new" 64m
    mount --bind "$WORK/new" "${MEMBERS[1]}"
    wait_healthy
}

@test "subvolumes of one btrfs count as one disk" {
    local index
    mount_image "$WORK/btrfs" btrfs 1G
    make_members 6
    for index in "${!MEMBERS[@]}"; do
        btrfs -q subvolume create "$WORK/btrfs/$index"
        mount --bind "$WORK/btrfs/$index" "${MEMBERS[index]}"
    done
    make_volume msr 6 4 5
    grep 'warning.*fail together' "$WORK/mkfs.out"
    mount_volume
    (($(free_mib "$MNT") <= $(free_mib "$WORK/btrfs")))
}

# bats test_tags=address
@test "a path that a dead and a healthy member share is refused, and an id tells them apart" {
    local shared before
    volume_on_disks
    unmount_volume
    # The second disk dies, and those after it move up.
    umount "${MEMBERS[1]}"
    mount --bind "${MEMBERS[2]}" "${MEMBERS[1]}"
    umount "${MEMBERS[2]}"
    mount --bind "${MEMBERS[3]}" "${MEMBERS[2]}"
    umount "${MEMBERS[3]}"
    mount_volume
    shared=${MEMBERS[1]}
    before=$(shards_of 1)
    make_members 1 64m

    refused "$(id_of '.state == "missing"')" clrgc replace "$MNT" "$shared" "${MEMBERS[4]}"
    refused "$(id_of '.state == "missing"')" clrgc remove "$MNT" "$shared"
    is_empty "${MEMBERS[4]}"
    diff /dev/null <(clrgc metrics "$MNT" | sed '/^#/d; s/ [^ ]*$//' | sort | uniq -d)

    clrgc replace "$MNT" "$(id_of '.state == "missing"')" "${MEMBERS[4]}"
    wait_healthy
    [[ $(shards_of 1) == "$before" ]]
    files_are_intact
}

@test "members keep their ids across mounts, and remove and replace take them" {
    local ids
    volume_on_disks 5
    mapfile -t ids < <(id_of true)
    (($(printf '%s\n' "${ids[@]}" | sort -u | wc -l) == 5))
    remount_volume
    run -2 clrgc remove "$MNT" 0123456789abcdef
    clrgc remove "$MNT" "${ids[1]}"
    wait_healthy
    make_members 1 64m
    clrgc replace "$MNT" "${ids[2]}" "${MEMBERS[5]}"
    wait_healthy
    diff <(status_of '.members[].path' | sort) <(printf '%s\n' "$WORK"/disk0[0345])
    files_are_intact
}
