#!/usr/bin/env bats
# Metadata members: making, changing, filling and losing them.

load common
load damage
load workload

# make_with_metadata COUNT [SIZE]: msr (4,2,3), whose metadata members are MEMBERS[4] and so on.
make_with_metadata() {
    local -a fast
    make_members 4 256m
    make_members "$1" "${2:-256m}"
    fast=("${MEMBERS[@]:4}")
    mkfs.clrgc --code msr "${fast[@]/#/--metadata=}" "${MEMBERS[@]:0:4}" >"$WORK/mkfs.out"
    mount_volume
    wait_healthy
}

# mirrors_are CURRENT_ON_METADATA CURRENT_ON_DATA TRAILING
mirrors_are() {
    status_is "[.members | (map(select(.mirror and .metadata)), map(select(.mirror and (.metadata | not))),
        map(select(.trailing and (.metadata | not)))) | length] == [$1, $2, $3]"
}

unplug_metadata() {
    umount -l "${MEMBERS[@]:4}"
}

# bats test_tags=address
@test "metadata members hold the mirrors and no shards, and add nothing to df" {
    local with
    make_with_metadata 3
    grep -q 'msr (4,2,3)' "$WORK/mkfs.out"
    with=$(df -B1M --output=size "$MNT" | tail -n 1)
    fill_volume
    clrgc sync "$MNT"
    mirrors_are 3 0 1
    [[ -z $(find "${MEMBERS[@]:4}" -path '*/shards-*' -type f) ]]
    run clrgc status "$MNT"
    [[ $output == *"3 on metadata members; one more trails"* && $output == *"metadata, mirror"* ]]
    clrgc metrics "$MNT" | grep -q "^clrgc_member_metadata{.*${MEMBERS[4]}\"} 1"
    unmount_volume
    fsck_is_clean

    mkfs.clrgc --force --code msr "${MEMBERS[@]:0:4}"
    mount_volume
    (((with - $(df -B1M --output=size "$MNT" | tail -n 1)) ** 2 <= 4))
}

# bats test_tags=thread
@test "they are added, replaced and removed, and data members make up for those that lack" {
    make_members 4 256m
    make_volume msr 4 2 3
    mount_volume
    fill_volume
    make_members 4 256m
    clrgc add --metadata "$MNT" "${MEMBERS[4]}"
    wait_healthy
    mirrors_are 1 2 0
    clrgc add --metadata "$MNT" "${MEMBERS[5]}"
    clrgc add --metadata "$MNT" "${MEMBERS[6]}"
    wait_healthy
    mirrors_are 3 0 1
    refused "a member already" clrgc add "$MNT" "${MEMBERS[6]}"
    refused "needs 5 members" clrgc convert "$MNT" --code msr -n 5 -k 3 -d 4

    clrgc replace "$MNT" "${MEMBERS[4]}" "${MEMBERS[7]}"
    wait_healthy
    mirrors_are 3 0 1
    [[ -z $(ls "${MEMBERS[4]}") ]]
    clrgc remove "$MNT" "${MEMBERS[5]}"
    wait_healthy
    mirrors_are 2 1 0
    status_is '.members | length == 6'
    remount_volume
    files_are_intact
}

@test "losing all of them under a mount loses nothing, and new disks take their places" {
    local index
    make_with_metadata 3
    fill_volume
    echo last >"$MNT/last"
    sync "$MNT/last"
    unplug_metadata
    wait_status '[.members[] | select(.state == "missing")] | length == 3'
    echo later >"$MNT/later"
    sync "$MNT/later"
    wait_healthy
    mirrors_are 0 3 0
    run -1 clrgc status "$MNT"
    [[ $output == *"a metadata member is out"* ]]
    refused "is its disk mounted" clrgc replace "$MNT" "${MEMBERS[4]}"
    kill_daemon
    mount_volume
    [[ $(cat "$MNT/last" "$MNT/later") == $'last\nlater' ]]

    clrgc remove "$MNT" "${MEMBERS[6]}"
    for index in 4 5; do mount -t tmpfs -o size=256m tmpfs "${MEMBERS[index]}"; done
    wait_for 30 mirrors_are 2 1 0
    wait_healthy
    clrgc status "$MNT"
    rm "$MNT/last" "$MNT/later"
    files_are_intact
}

@test "after a crash without them, rescue reads the trailing mirror and fsck -y adopts it" {
    make_with_metadata 3
    fill_volume
    clrgc sync "$MNT"
    wait_status '.trailing_us == 0'
    # These are acknowledged, and may be lost; the shards must then still be there.
    find "$MNT" -mindepth 1 -delete
    sync "$MNT"
    status_is '.trailing_us > 0'
    kill_daemon
    unplug_metadata

    refused "fsck.clrgc -y adopts it" mount_volume
    mount_volume rescue
    files_are_intact
    status_is '.reason | test("trailing mirror, as of 2")'
    unmount_volume
    run -4 fsck.clrgc -n "$(member_list)"
    run -8 fsck.clrgc -a -f "$(member_list)"
    run -1 fsck.clrgc -y "$(member_list)"
    [[ $output == *"up to 30 seconds of changes"* ]]
    mount_volume
    wait_healthy
    mirrors_are 0 3 0
    files_are_intact
}

@test "fsck -y adopts nothing while the metadata members are only left out of its list" {
    make_with_metadata 3
    fill_volume
    sync "$MNT"
    kill_daemon
    run -8 fsck.clrgc -y "$(IFS=: && echo "${MEMBERS[*]:0:4}")"
    [[ $output == *"${MEMBERS[4]} has a current mirror"* ]]
    mount_volume
    mirrors_are 3 0 1
    files_are_intact
}

@test "after a clean unmount, fsck says that no time is lost" {
    make_with_metadata 3
    fill_volume
    unmount_volume
    unplug_metadata
    run -1 fsck.clrgc -y "$(member_list)"
    [[ $output == *"no time is lost"* ]]
    mount_volume
    files_are_intact
}

@test "full ones hand their mirrors to data members, and get them back with room" {
    make_with_metadata 3 4m
    mkdir "$MNT/links"
    perl -e 'symlink("x" x 4000, "$ARGV[0]/$_") or die "$_: $!" for 1 .. 1500' "$MNT/links"
    clrgc sync "$MNT"
    wait_healthy
    mirrors_are 0 3 0
    status_is '[.members[] | select(.metadata and .full)] | length == 3'
    rm -r "$MNT/links"
    wait_for 40 mirrors_are 3 0 1
    unmount_volume
    fsck_is_clean
}

@test "mkfs refuses one that is too small, and counts none of them towards n" {
    make_members 4 256m
    make_members 1 1m
    refused "a metadata member needs" mkfs.clrgc --code msr --metadata "${MEMBERS[4]}" "${MEMBERS[@]:0:4}"
    refused "needs 5 members" mkfs.clrgc --code msr -n 5 -k 3 -d 4 --metadata "${MEMBERS[4]}" "${MEMBERS[@]:0:4}"
    refused "given twice" mkfs.clrgc --code msr --metadata "${MEMBERS[0]}" "${MEMBERS[@]:0:4}"
}
