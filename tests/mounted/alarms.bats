#!/usr/bin/env bats
# Events tell of trouble that lasts.

load common
load damage
load disks
load events

# swap_for SIZE: puts an empty disk in the place of member 0.
swap_for() {
    ! mountpoint -q "${MEMBERS[0]}" || umount -l "${MEMBERS[0]}"
    mount_tmpfs "${MEMBERS[0]}" "$1"
}

stalls_until_a_good_disk_comes() {
    wait_event repair-stalled
    status_is '.state != "healthy"'
    run ! was_sent repair-finished
    swap_for 64m
    wait_event repair-finished
    wait_healthy
    files_are_intact
}

# bats test_tags=address
@test "a repair onto a disk that is too small is reported as stalled, not as finished" {
    make_members 4 64m
    filled_volume msr 4 2 3 40
    mount_with_hook
    swap_for 12m
    stalls_until_a_good_disk_comes
}

@test "a repair whose new disk goes away is reported as stalled, not as finished" {
    make_members 4 64m
    filled_volume msr 4 2 3 16
    mount_with_hook repair_rate=2M
    swap_for 64m
    wait_for 30 was_sent repair-started
    umount -l "${MEMBERS[0]}"
    stalls_until_a_good_disk_comes
}

@test "a dead member is reported when it is spared, and again at the next mount" {
    make_members 5
    filled_volume msr 4 2 3
    mount_with_hook spare_after=500ms
    lose_members 1
    wait_event member-lost "${MEMBERS[1]}"
    wait_event member-spared "${MEMBERS[1]}"
    unmount_volume
    mount_with_hook
    wait_event member-lost "${MEMBERS[1]}"
    status_is '.members[1].spared'
    files_are_intact
}
