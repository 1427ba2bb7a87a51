#!/usr/bin/env bats
# Nothing that the volume does while members are away or unfilled costs old data its redundancy.
# shellcheck disable=SC2030,SC2031 # each test has its own MEMBERS

load common
load damage
load helpers

# Sets AWAY to two members of six, and LAST to a third. Two mirrors are among the others.
choose_members() {
    LAST=$(mirror_indices | head -1)
    mapfile -t AWAY < <(seq 0 5 | grep -vxFf <(mirror_indices) | head -2)
}

# Five of six members are then present, so everything that was ever whole must be there.
survives_return_and_death() {
    unmount_volume
    return_members "${AWAY[@]}"
    lose_members "$LAST"
    mount_volume
    files_are_intact
}

# Leaves a quarter of each stripe dead, and the volume mounted without two members.
delete_while_degraded() {
    make_volume msr 6 4 5
    mount_volume
    seeded_bytes 1 25M | split -b 256K -d -a 3 - "$MNT/"
    unmount_volume
    choose_members
    hide_members "${AWAY[@]}"
    mount_volume
    rm "$MNT"/{000..099..4}
    remember_files
}

@test "idle time with two members away costs old files no redundancy" {
    delete_while_degraded
    # The compactor would start after two idle seconds. Nothing shows that it has chosen not to.
    sleep 5
    wait_status '.tasks.compact.active | not'
    survives_return_and_death
}

# bats test_tags=address
@test "clrgc compact with two members away costs old files no redundancy" {
    delete_while_degraded
    run timeout 60 clrgc compact "$MNT"
    ((status != 124))
    survives_return_and_death
}

@test "a conversion costs no redundancy while members are away, and ends when they are back" {
    filled_volume msr 6 4 5 64
    choose_members
    SYNC_US=100000 preloading slow_sync mount_volume memory=64M
    clrgc convert "$MNT" --code msr -n 6 -k 4 -d 4
    status_is .tasks.convert.active
    unmount_volume
    hide_members "${AWAY[@]}"
    mount_volume
    run -1 clrgc wait --timeout 3 "$MNT"
    survives_return_and_death

    swap_members "$LAST"
    wait_healthy
    status_is '.code.d == 4 and (.tasks.convert.active | not)'
    survives_without "${AWAY[@]}"
}

@test "a small synced file keeps its redundancy when it is sealed with two members away" {
    make_volume msr 6 4 5
    mount_volume
    seeded_bytes 1 20K | dd of="$MNT/small" conv=fsync status=none
    remember_files
    choose_members
    hide_members "${AWAY[@]}"
    wait_status '.can_lose == 0'
    clrgc sync "$MNT"
    survives_return_and_death
}

# Leaves the volume mounted, with a refill that would take minutes.
swap_two_slowly() {
    local index
    make_volume msr 6 4 5
    mount_volume memory=64M,repair_rate=100K
    fill_volume 40
    choose_members
    for index in "${AWAY[@]}"; do
        hide_members "$index"
        mkdir "${MEMBERS[index]}"
        wait_for 30 test -e "${MEMBERS[index]}/label"
    done
}

# put_back INDEX...: the originals take the place of the new disks.
put_back() {
    lose_members "$@"
    return_members "$@"
}

@test "three disks swapped before any is refilled give everything back when they return" {
    swap_two_slowly
    hide_members "$LAST"
    mkdir "${MEMBERS[LAST]}"
    run ! clrgc wait --timeout 2 "$MNT"
    run unmount_volume
    wait_for 30 has_exited "$DAEMON"
    put_back "${AWAY[@]}" "$LAST"
    mount_volume
    files_are_intact
    wait_healthy
    survives_without 0 1
}

lose_a_third() {
    swap_two_slowly
    unmount_volume
    lose_members "$LAST"
}

reads_and_heals() {
    mount_volume
    files_are_intact
    swap_members "$LAST"
    wait_healthy
    status_is '.damaged_files == []'
}

# bats test_tags=address,thread
@test "two replaced members serve again at their own paths when a third dies before the refill" {
    lose_a_third
    put_back "${AWAY[@]}"
    # Half of the members that the labels name are gone, so only the admin can let it write.
    mount_volume
    files_are_intact
    status_is '.state == "read-only" and .damaged_files == []'
    clrgc replace "$MNT" "${MEMBERS[AWAY[0]]}"
    unmount_volume
    reads_and_heals
    survives_without "${AWAY[@]}"
}

# bats test_tags=address
@test "two replaced members serve from other paths when a third dies before the refill" {
    lose_a_third
    MEMBERS+=("$WORK"/hidden*)
    reads_and_heals
    unmount_volume
    MEMBERS=("${MEMBERS[@]:0:6}")
    mount_volume
    wait_healthy
    files_are_intact
}

@test "the read that finds a third member empty is served by two replaced ones" {
    swap_two_slowly
    unmount_volume
    MEMBERS+=("$WORK"/hidden*)
    mount_volume memory=64M,repair_rate=100K
    find "${MEMBERS[LAST]}"/shards-* -type f -delete
    files_are_intact
    status_is '.damaged_files == []'
}
