# What a volume remembers from one mount to the next, and the countdowns that status shows.

load common
load damage
load disks
load events

history_of() {
    clrgc history --json "$MNT" | jq -r "$1"
}

# bats test_tags=address,thread
@test "error counts, the last scrub and the history outlive a remount, and a new disk starts at 0" {
    local found
    filled_volume msr 4 2 3
    spoil flip "$(shards_of 1 | head -n 1)"
    mount_volume
    clrgc scrub "$MNT"
    found=$(status_of '.members[1].checksum_errors')
    ((found > 0))
    run -2 clrgc remove "$MNT" $'/no\nmember'
    remount_volume ro
    status_is ".members[1] | .checksum_errors == 0 and .lifetime_checksum_errors == $found"
    status_is ".last_scrub | .result == \"mended\" and .checksum_errors == $found and now - .ended < 600"
    [[ $(clrgc status "$MNT") == *"last scrub: $(date +%Y)-"*"and lost nothing"* ]]
    run -0 clrgc metrics "$MNT"
    promtool check metrics <<<"$output"
    [[ $output == *"lifetime_checksum_errors_total{"*"${MEMBERS[1]}\"} $found"* ]]
    [[ $output == *"clrgc_last_scrub_timestamp_seconds{mountpoint=\"$MNT\"} $(status_of .last_scrub.ended)"* ]]
    [[ $(history_of '.[].name' | xargs) == mkfs*mount\ scrub\ checksum-error*scrub-finished\ remove\ refused\ mount ]]
    [[ $(clrgc history "$MNT") == *'command  remove /no\x0amember'* ]]

    remount_volume
    swap_members 1
    wait_healthy
    remount_volume
    status_is '.members[1].lifetime_checksum_errors == 0'
    [[ $(history_of '.[] | select(.name == "member-lost").member') == "${MEMBERS[1]}" ]]
}

@test "a scrub that is overdue is reported until one has run" {
    make_volume msr 3 2 2
    mount_with_hook
    status_is '.scrub_overdue == false and .scrub_due - now > 39 * 86400'
    clrgc set "$MNT" scrub_due=1s
    wait_event scrub-overdue
    [[ $(clrgc status "$MNT") == *"last scrub: never; overdue since"*"clrgc scrub $MNT"* ]]
    [[ $(clrgc metrics "$MNT") == *"clrgc_scrub_overdue{mountpoint=\"$MNT\"} 1"* ]]
    clrgc scrub "$MNT"
    clrgc set "$MNT" scrub_due=1h
    status_is '.scrub_overdue == false and .last_scrub.result == "clean"'
}

@test "status counts down to sparing, where there is a spare" {
    make_members 4
    make_volume msr 3 2 2
    mount_volume spare_after=10min
    lose_members 1
    wait_status '.members[1] | .sparing and .spare_in_ms > 500000 and .spare_in_ms < 599000'
    run -1 clrgc status "$MNT"
    [[ $output == *"sparing: in 9 min "*"take over from ${MEMBERS[1]}"* ]]
    clrgc set "$MNT" spare_after=0
    wait_status '.members[1] | .spared and (.sparing | not)'
    lose_members 2
    wait_status '.members[2] | .state == "missing" and (.sparing | not)'
}

# The sysfs of a loop device names no model, so the test lays a disk's over it.
@test "status gives a member's device, model and serial, also once it is dead" {
    local device sysfs=$WORK/sysfs
    make_image_members 3 ext4 64M
    make_volume msr 3 2 2
    device=$(findmnt -no SOURCE "${MEMBERS[2]}")
    mkdir -p "$sysfs/sdz/device" "$sysfs/sdz/sdz1" "$sysfs/dm-0/slaves"
    echo 'ST4000VN008     ' >"$sysfs/sdz/device/model"
    printf '\0\200\0\14    ZDH1A2B3' >"$sysfs/sdz/device/vpd_pg80"
    touch "$sysfs/sdz/sdz1/partition"
    ln -s "$sysfs/sdz/sdz1" "$sysfs/dm-0/slaves"
    ln -s dm-0 "$sysfs/$(mountpoint -d "${MEMBERS[2]}")"
    mount --bind "$sysfs" /sys/dev/block
    mount_volume || true
    umount /sys/dev/block
    unmount_volume
    umount "${MEMBERS[2]}"
    mount_volume
    status_is ".members[2] | [.state, .device, .model, .serial] == [\"missing\", \"$device\", \"ST4000VN008\", \"ZDH1A2B3\"]"
    status_is '.members[0] | (.device | startswith("/dev/loop")) and .serial == ""'
    run -1 clrgc status "$MNT"
    [[ $output == *"was on $device, ST4000VN008, serial ZDH1A2B3"* ]]
}
