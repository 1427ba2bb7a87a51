#!/usr/bin/env bats
# The steps of docs/recovery.md that no test of a single failure takes.
# shellcheck disable=SC2030,SC2031 # each test has its own MEMBERS

load common
load damage

# replace_elsewhere INDEX NAME: has a new directory take that member's place.
replace_elsewhere() {
    mkdir "$WORK/$2"
    clrgc replace "$MNT" "${MEMBERS[$1]}" "$WORK/$2"
    MEMBERS[$1]=$WORK/$2
}

@test "a missing member is replaced at another path, and the new fstab line mounts" {
    local said
    filled_volume msr 6 4 5
    lose_members 2
    mount_volume noautoreplace
    mkdir "$WORK/new"
    said=$(clrgc replace "$MNT" "${MEMBERS[2]}" "$WORK/new")
    wait_healthy
    unmount_volume
    IFS=: read -ra MEMBERS < <(awk '$3 == "clrgc" { print $1 }' <<<"$said")
    mount_volume
    status_is '.state == "healthy"'
    survives_without 0 1
}

# go_on_alone NAME INDEX INDEX: declares those two gone, and writes a file of that name.
go_on_alone() {
    hide_members "$2" "$3"
    mount_volume
    status_is '.state == "read-only"'
    replace_elsewhere "$2" "$1$2"
    replace_elsewhere "$3" "$1$3"
    wait_healthy
    files_are_intact
    echo "$1" >"$MNT/$1"
    unmount_volume
}

# bats test_tags=address
@test "half of a volume goes on by replace, and two halves that did are mounted only apart" {
    local left right
    filled_volume msr 4 2 3
    go_on_alone left 2 3
    left=("${MEMBERS[@]}")
    MEMBERS=("$WORK"/disk0{0..3})
    return_members 2 3
    go_on_alone right 0 1
    right=("${MEMBERS[@]}")
    mv "$WORK/hidden0" "${left[0]}"
    mv "$WORK/hidden1" "${left[1]}"

    MEMBERS=("${left[@]}" "${right[@]}")
    run ! mount_volume
    [[ $output == *histor* ]]
    MEMBERS=("${right[@]}")
    mount_volume ro
    [[ $(<"$MNT/right") == right && ! -e $MNT/left ]]
    unmount_volume
    MEMBERS=("${left[@]}")
    mount_volume
    wait_healthy
    rm "$MNT/left"
    files_are_intact
}

@test "past r losses, the imperfect copy of a failing disk counts with its good blocks" {
    filled_volume msr 6 4 5
    hide_members 0 1 2
    run ! mount_volume
    cp -a "$WORK/hidden2" "${MEMBERS[2]}"
    dd if=/dev/zero of="$(shards_of 2 | head -1)" bs=4k seek=20 count=1 conv=notrunc status=none
    mount_volume ro

    # The one bad block costs at most its own column of the stripe: 8 sub-chunks of 3 nodes.
    dd if="$MNT/large" of="$WORK/saved" conv=noerror,sync bs=4096 status=none 2>/dev/null || true
    [[ $(stat -c %s "$WORK/saved") == $((6 << 20)) ]]
    (($(cmp -l "$WORK/saved" <(seeded_bytes 1 6M) | wc -l) <= 24 * 4096))
}

@test "damaged files leave the list when they are restored or deleted" {
    local node
    filled_volume msr 6 4 5
    mount_volume
    cp -R "$MNT" "$WORK/backup"
    unmount_volume
    for node in 0 1 3; do spoil zero "$(shard_for "$node")"; done
    mount_volume
    run -2 clrgc scrub "$MNT"
    status_is '.damaged_files | index("/large") != null'

    cp "$WORK/backup/large" "$MNT/large"
    rm -r "$MNT/small"
    cp -R "$WORK/backup/small" "$MNT"
    wait_status '.damaged_files == []'
    clrgc sync "$MNT"
    wait_status '.state == "healthy"'
    files_are_intact
}

@test "with only an outdated mirror left, fsck gives up and rescue serves the older files" {
    local mirror
    filled_volume msr 6 4 5
    mirror=${MEMBERS[$(mirror_indices | head -1)]}
    cp "$mirror"/meta.{db,log} "$WORK"
    mount_volume
    echo later >"$MNT/later"
    unmount_volume
    rm "$WORK"/disk*/meta.{db,log}
    cp "$WORK"/meta.{db,log} "$mirror"

    run ! mount_volume
    run -8 fsck.clrgc -y "$(member_list)"
    mount_volume rescue
    files_are_intact
}
