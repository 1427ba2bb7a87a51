#!/usr/bin/env bats
# fsck.clrgc on damaged members. tests/faults/check_test.c has the faults within the metadata.

load common
load damage

setup() {
    common_setup
    filled_volume msr 6 4 5
}

# finds_and_mends PATTERN: -n names it and changes nothing; -y mends it.
finds_and_mends() {
    local before
    before=$(footprint "${MEMBERS[@]}")
    run -4 fsck.clrgc -n "$(member_list)"
    grep -qiE "$1" <<<"$output" || fail "no '$1' in: $output"
    [[ $(footprint "${MEMBERS[@]}") == "$before" ]]
    run -1 fsck.clrgc -y "$(member_list)"
    run -0 fsck.clrgc -n "$(member_list)"
}

@test "fsck exits 0 on a sound volume, 8 where there is none and 16 on bad usage" {
    run -0 fsck.clrgc -n "$(member_list)"
    run -0 fsck.clrgc -y "$(member_list)"
    run -8 fsck.clrgc -n "$MNT"
    run -16 fsck.clrgc --no-such-flag "$(member_list)"
}

# bats test_tags=address
@test "fsck names and mends labels, mirrors, and missing and orphan shards" {
    local shard
    spoil flip "${MEMBERS[4]}/label"
    finds_and_mends "label.*disk04|disk04.*label"
    spoil flip "${MEMBERS[$(mirror_indices | head -1)]}/meta.db"
    finds_and_mends mirror
    spoil delete "${MEMBERS[$(mirror_indices | tail -1)]}/meta.db"
    finds_and_mends mirror

    shard=$(shard_for 5)
    cp "$shard" "$WORK/original"
    spoil delete "$shard"
    finds_and_mends "shard.*missing|missing.*shard"
    cmp "$shard" "$WORK/original"

    cp "$shard" "${shard%??.*}ff.${shard##*.}"
    run fsck.clrgc -y "$(member_list)"
    grep -qi orphan <<<"$output"
    [[ ! -e ${shard%??.*}ff.${shard##*.} ]]
    mount_volume
    files_are_intact
}

@test "fsck names the files that it cannot save, exits 4 and keeps their shards" {
    local node
    for node in 0 1 2; do rm "$(shard_for "$node")"; done
    run -4 fsck.clrgc -y "$(member_list)"
    [[ $output == */large* ]]
    [[ $(shard_for 5) && $(shard_for 3) ]]
}

@test "fsck names a missing member, and leaves other people's files in a member alone" {
    echo mine >"${MEMBERS[0]}/notes"
    echo mine >"$(dirname "$(shard_for 0)")/notes"
    hide_members 3
    run fsck.clrgc -y "$(member_list)"
    [[ $output == *disk03* ]]
    (($(find "$WORK" -name notes | wc -l) == 2))
}
