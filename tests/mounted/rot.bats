#!/usr/bin/env bats
# Shards, labels and mirrors whose bytes have gone bad.

load common
load damage

is_restored() {
    cmp -s "$1" "$WORK/original"
}

# bats test_tags=address
@test "a shard that is flipped, truncated, zeroed, overwritten or deleted is mended by a read" {
    local how shard errors
    filled_volume msr 6 4 5
    shard=$(shard_for 0)
    cp "$shard" "$WORK/original"
    for how in flip truncate zero overwrite delete; do
        mount_volume
        wait_healthy
        errors=$(checksum_errors)
        spoil "$how" "$shard"
        files_are_intact
        wait_for 30 is_restored "$shard"
        [[ $how == delete ]] || (($(checksum_errors) > errors)) || fail "$how was not counted"
        wait_healthy
        unmount_volume
    done
    nothing_is_left_to_mend
}

@test "shards that are swapped, in a stripe or between stripes, read correctly and are mended" {
    make_members 4 256m
    filled_volume msr 4 2 3 24
    swap_files "$(shard_for 0 1)" "$(shard_for 1 1)"
    swap_files "$(shard_for 0 2)" "$(shard_for 0 3)"
    mount_volume
    files_are_intact
    wait_healthy
    (($(checksum_errors) >= 4))
    unmount_volume
    nothing_is_left_to_mend
}

@test "a damaged label is mended and counted, also when both copies are hit" {
    local how
    filled_volume msr 6 4 5
    for how in flip truncate zero overwrite delete; do
        spoil "$how" "${MEMBERS[0]}/label"
        spoil "$how" "${MEMBERS[1]}/label.copy"
        spoil "$how" "${MEMBERS[2]}/label"
        spoil "$how" "${MEMBERS[2]}/label.copy"
        mount_volume
        wait_healthy
        files_are_intact
        status_is '[.members[:3][].checksum_errors] | min > 0' || fail "$how was not counted"
        status_is '.repair.rebuilt_bytes == 0'
        unmount_volume
        fsck_is_clean
    done
}

@test "labels that are swapped between members are put right" {
    filled_volume msr 6 4 5
    swap_files "${MEMBERS[0]}/label" "${MEMBERS[1]}/label"
    swap_files "${MEMBERS[2]}/label" "${MEMBERS[5]}/label"
    swap_files "${MEMBERS[2]}/label.copy" "${MEMBERS[5]}/label.copy"
    mount_volume
    files_are_intact
    wait_healthy
    (($(checksum_errors) >= 4))
    survives_without 3 4
    fsck_is_clean
}

# bats test_tags=address
@test "databases that are damaged on r members are remade from the last" {
    local how mirrors index
    filled_volume msr 6 4 5
    for how in delete truncate overwrite zero flip; do
        mapfile -t mirrors < <(mirror_indices | shuf --random-source=<(yes "$how"))
        for index in "${mirrors[@]:1}"; do
            spoil "$how" "${MEMBERS[index]}/meta.db"
            [[ $how == flip ]] || spoil "$how" "${MEMBERS[index]}/meta.log"
        done
        mount_volume
        files_are_intact
        wait_healthy
        survives_without "${mirrors[0]}" "${mirrors[1]}"
        fsck_is_clean
    done
}

@test "logs that are damaged on r members after a crash lose no commit" {
    local how index
    make_volume msr 6 4 5
    mount_volume
    for how in delete truncate overwrite; do
        wait_healthy
        echo "$how" | dd of="$MNT/$how" conv=fsync status=none
        remember_files
        kill_daemon
        for index in $(mirror_indices | head -2); do spoil "$how" "${MEMBERS[index]}/meta.log"; done
        mount_volume
        files_are_intact
    done
}

@test "mirrors that are each damaged in another page add up to a whole one" {
    local index page=1
    filled_volume msr 6 4 5
    for index in $(mirror_indices); do
        flip_byte "${MEMBERS[index]}/meta.db" $((page++ * 4096 + 4000))
    done
    mount_volume
    files_are_intact
    wait_healthy
    unmount_volume
    fsck_is_clean
}

@test "a large database that is cold reads whole, though some pages of each mirror are bad" {
    local mirror page first=0
    make_volume msr 6 4 5
    mount_volume
    seeded_bytes 1 400000 | split -b 100 -a 4 - "$MNT/$(printf %0100d 0)"
    remember_files
    unmount_volume
    for mirror in $(mirror_indices); do
        for ((page = 10 + first++; page < 300; page += 40)); do
            flip_byte "${MEMBERS[mirror]}/meta.db" $((page * 4096 + 100))
        done
    done
    chill_members
    mount_volume ro
    files_are_intact
}

@test "databases that are deleted under a mounted volume are remade" {
    local index mirrors
    filled_volume msr 6 4 5
    mount_volume
    wait_healthy
    mapfile -t mirrors < <(mirror_indices)
    for index in "${mirrors[@]:1}"; do rm "${MEMBERS[index]}"/meta.*; done
    fill_volume 7
    wait_healthy
    survives_without "${mirrors[0]}" "${mirrors[1]}"
}

@test "a database that is damaged on every mirror is refused with the reason, and left as it is" {
    local index before
    filled_volume msr 4 2 3
    for index in $(mirror_indices); do spoil overwrite "${MEMBERS[index]}/meta.db"; done
    before=$(footprint "$WORK"/disk*/{meta.db,shards-*})
    run ! mount_volume
    [[ $output == *mirror* || $output == *database* ]]
    run fsck.clrgc -y "$(member_list)"
    ((status == 4 || status == 8))
    [[ $(footprint "$WORK"/disk*/{meta.db,shards-*}) == "$before" ]]
}

# bats test_tags=address,thread
@test "repair takes another helper when one returns bad bytes" {
    local shard
    filled_volume msr 12 8 9
    shard=$(shard_for 5)
    cp "$shard" "$WORK/original"
    rm "$shard"
    # Any nine helpers out of eleven include one of three.
    spoil zero "$(shard_for 0)"
    spoil overwrite "$(shard_for 4)"
    spoil zero "$(shard_for 9)"
    mount_volume
    wait_healthy
    is_restored "$shard"
    (($(checksum_errors) > 0))
    files_are_intact
}

# bats test_tags=address,thread
@test "one stripe beyond recovery costs only its own ranges, and its files are named" {
    local node name=$'dir/lost "one"\n'
    make_volume msr 6 4 5
    mount_volume
    mkdir "$MNT/dir"
    seeded_bytes 2 1M >"$MNT/$name"
    clrgc sync "$MNT"
    seeded_bytes 3 1M >>"$MNT/$name"
    fill_volume
    unmount_volume
    for node in 0 1 2 3; do spoil overwrite "$(shard_for "$node")"; done
    swap_members 5

    mount_volume
    run ! wait_healthy
    run clrgc scrub "$MNT"
    run -2 clrgc status "$MNT"
    status_is '.damaged_files == ["/dir/lost \"one\"\n"]'
    run -1 cat "$MNT/$name"
    [[ $output == *"Input/output error"* ]]
    cmp <(tail -c 1M "$MNT/$name") <(seeded_bytes 3 1M)
    cmp "$MNT/large" <(seeded_bytes 1 6M)

    rm "$MNT/$name"
    remember_files
    clrgc sync "$MNT"
    wait_healthy
    survives_without 0 1
}

@test "more than r shards of a stripe that are bad in different places lose nothing" {
    local node
    filled_volume msr 6 4 5
    for node in 0 1 2 3; do flip_byte "$(shard_for "$node")" $((20000 + node * 16384)); done
    mount_volume
    files_are_intact
    clrgc scrub "$MNT"
    wait_healthy
    unmount_volume
    nothing_is_left_to_mend
}

# bats test_tags=address
@test "scrub mends what no read would touch: parity, shard heads, labels and mirrors" {
    filled_volume rgc 12 8 9
    mount_volume
    wait_healthy
    spoil flip "$(shard_for 11)"
    flip_byte "$(shard_for 10)" 20
    echo tail >>"$(shard_for 9)"
    spoil flip "${MEMBERS[3]}/label.copy"
    spoil flip "${MEMBERS[$(mirror_indices | tail -1)]}/meta.db"
    clrgc scrub "$MNT"
    (($(checksum_errors) >= 5))
    wait_healthy
    unmount_volume
    nothing_is_left_to_mend
}

@test "a member with repeated read errors is faulted" {
    local shard
    make_members 4 32m
    filled_volume msr 4 2 3 24
    mount_volume
    wait_healthy
    # A directory in a shard's place fails every read and every mending.
    for shard in $(shards_of 1); do rm "$shard" && mkdir "$shard"; done
    files_are_intact
    wait_member 1 faulted
    files_are_intact
}
