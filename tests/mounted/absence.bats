#!/usr/bin/env bats
# Members that are absent, moved, stale, foreign, full or read-only.
# shellcheck disable=SC2030,SC2031 # each test has its own MEMBERS

load common
load damage

# As survives_without, for two members that are mount points.
survives_without_mounts() {
    unmount_volume
    umount "${MEMBERS[$1]}" "${MEMBERS[$2]}"
    mount_volume
    files_are_intact
}

# bats test_tags=address
@test "the empty mount point of a disk that is not mounted is left alone" {
    make_members 6 64m
    filled_volume msr 6 4 5
    mkdir "$WORK/aside"
    mount --bind "${MEMBERS[2]}" "$WORK/aside"
    umount "${MEMBERS[2]}"

    mount_volume
    files_are_intact
    fill_volume 7
    run -1 clrgc wait --timeout 1 "$MNT"
    status_is '.state == "degraded"'
    [[ -z $(ls -A "${MEMBERS[2]}") ]]

    mount --bind "$WORK/aside" "${MEMBERS[2]}"
    wait_healthy
    survives_without_mounts 0 1
}

@test "a disk that is unmounted under the volume gets nothing written to its mount point" {
    make_members 6 64m
    make_volume msr 6 4 5
    mount_volume
    umount -l "${MEMBERS[0]}"
    wait_member 0 missing
    fill_volume
    remount_volume
    files_are_intact
    [[ -z $(ls -A "${MEMBERS[0]}") ]]
}

@test "members are found in another order, under other paths and in each other's" {
    filled_volume msr 6 4 5
    mv "${MEMBERS[0]}" "$WORK/elsewhere"
    mv "${MEMBERS[1]}" "${MEMBERS[0]}"
    mv "${MEMBERS[2]}" "${MEMBERS[1]}"
    MEMBERS=("${MEMBERS[5]}" "${MEMBERS[1]}" "$WORK/elsewhere" "${MEMBERS[3]}" "${MEMBERS[0]}" "${MEMBERS[4]}")
    mount_volume
    wait_healthy
    files_are_intact
    status_is '.repair.rebuilt_bytes == 0'
}

# bats test_tags=address,thread
@test "a member that returns is given only what it missed" {
    local away before
    filled_volume msr 6 4 5 24
    away=$(mirror_indices | head -1)
    before=$(shards_of "$away" | xargs stat -c '%n %i %Y')
    mount_volume
    hide_members "$away"
    wait_member "$away" missing
    # A larger overwrite would have the compactor rewrite the old stripe.
    seeded_bytes 7 128K | dd of="$MNT/large" conv=notrunc status=none
    seeded_bytes 8 2M >"$MNT/new"
    mv "$MNT/small" "$MNT/moved"
    clrgc sync "$MNT"
    remember_files

    return_members "$away"
    wait_healthy
    status_is '.repair.rebuilt_bytes > 0 and .repair.rebuilt_bytes < 1048576'
    shards_of "$away" | xargs stat -c '%n %i %Y' | grep -qxF "$(head -1 <<<"$before")"
    survives_without $(((away + 1) % 6)) $(((away + 2) % 6))
}

@test "a stale mirror never brings back old names or old data" {
    local mirrors
    filled_volume msr 6 4 5
    mapfile -t mirrors < <(mirror_indices)
    hide_members "${mirrors[0]}"
    mount_volume
    rm -r "$MNT/small"
    seeded_bytes 8 1M | dd of="$MNT/large" conv=notrunc status=none
    remember_files
    unmount_volume

    return_members "${mirrors[0]}"
    hide_members "${mirrors[1]}"
    mount_volume
    files_are_intact
}

@test "a member that is rolled back to an old snapshot supplies nothing old" {
    local mirror
    filled_volume msr 6 4 5
    mirror=$(mirror_indices | head -1)
    cp -a "${MEMBERS[mirror]}" "$WORK/snapshot"
    mount_volume
    rm "$MNT/small/1"
    seeded_bytes 8 3M >"$MNT/large"
    remember_files
    unmount_volume
    rm -r "${MEMBERS[mirror]:?}"/*
    cp -a "$WORK/snapshot/." "${MEMBERS[mirror]}"

    mount_volume
    files_are_intact
    wait_healthy
    survives_without $(((mirror + 1) % 6)) $(((mirror + 2) % 6))
    fsck_is_clean
}

# bats test_tags=address
@test "another volume's member and a copy of a member are named, untouched and not counted" {
    local before
    mkdir "$WORK"/other{0..3}
    mkfs.clrgc --code msr "$WORK"/other{0..3}
    filled_volume msr 6 4 5
    cp -a "${MEMBERS[1]}" "$WORK/copy"
    before=$(footprint "$WORK/copy" "$WORK/other0")
    MEMBERS=("$WORK/copy" "$WORK/other0" "${MEMBERS[@]}")

    mount_volume
    wait_healthy
    fill_volume 7
    status_is '(.members | length) == 6 and all(.members[]; .path | test("/disk"))'
    run -0 clrgc status "$MNT"
    [[ $output == *"$WORK/copy"* && $output == *"$WORK/other0"* ]]
    unmount_volume
    [[ $(footprint "$WORK/copy" "$WORK/other0") == "$before" ]]
}

@test "a foreign directory at a missing member's path is not taken" {
    local before
    mkdir "$WORK"/other{0..3}
    mkfs.clrgc --code msr "$WORK"/other{0..3}
    filled_volume msr 6 4 5
    swap_members 0 1
    mv "$WORK"/other0/* "${MEMBERS[0]}"
    echo precious >"${MEMBERS[1]}/notes"
    before=$(footprint "${MEMBERS[@]:0:2}")
    mount_volume
    fill_volume 7
    status_is '.state == "degraded"'
    unmount_volume
    [[ $(footprint "${MEMBERS[@]:0:2}") == "$before" ]]
}

@test "copies do not make a majority" {
    filled_volume msr 4 2 3
    cp -a "${MEMBERS[0]}" "$WORK/copy"
    MEMBERS=("${MEMBERS[0]}" "${MEMBERS[1]}" "$WORK/copy")
    mount_volume
    status_is '.state == "read-only"'
}

# bats test_tags=address
@test "each half of a 2+2 volume is read-only, and the two join again" {
    local half
    filled_volume msr 4 2 3
    for half in "0 1" "2 3" "0 2" "1 3"; do
        hide_members "${half% *}" "${half#* }"
        mount_volume
        files_are_intact
        status_is '.state == "read-only"'
        run -1 touch "$MNT/new"
        [[ $output == *"Read-only file system"* ]]
        unmount_volume
        return_members "${half% *}" "${half#* }"
    done
    mount_volume
    wait_healthy
    touch "$MNT/new"
}

@test "a second mount is refused, even read-only through a part of the members" {
    filled_volume msr 6 4 5
    mount_volume
    mkdir "$WORK/second"
    run ! timeout 20 mount.clrgc "$WORK/disk0[2-5]" "$WORK/second" -o ro
    [[ $output == *mounted* ]]
    run ! mkfs.clrgc --code msr --force "${MEMBERS[@]}"
    files_are_intact
}

@test "a mount right after a plain umount waits, and finds everything" {
    local round
    make_volume msr 6 4 5
    mount_volume
    for round in 1 2 3; do
        seeded_bytes "$round" 20M >"$MNT/file"
        umount -i "$MNT"
        mount_volume
        cmp "$MNT/file" <(seeded_bytes "$round" 20M)
    done
}

@test "with more than r members gone it refuses, names them and changes nothing" {
    local before
    filled_volume rgc 12 8 9
    hide_members 1 3 5 7 11
    before=$(footprint "$WORK"/disk*)
    run ! mount_volume
    [[ $output == *disk01*disk03*disk05*disk07*disk11* ]]
    run -8 fsck.clrgc -y "$(member_list)"
    [[ $(footprint "$WORK"/disk*) == "$before" ]]

    return_members 1 3 5 7 11
    mount_volume
    wait_healthy
    files_are_intact
    status_is '.repair.rebuilt_bytes == 0'
}

# bats test_tags=address,thread
@test "a mounted volume that loses more than r members stops writing, and resumes on their return" {
    local gone
    filled_volume msr 6 4 5
    mount_volume
    wait_healthy
    # One mirror stays: a write that fails on all of them stops writes until the next mount.
    mapfile -t gone < <(seq 0 5 | grep -vx "$(mirror_indices | head -1)" | head -3)
    hide_members "${gone[@]}"
    wait_status '.state == "failed"'
    run ! touch "$MNT/new"
    run ! cat "$MNT/large"
    return_members "${gone[@]}"
    wait_healthy
    files_are_intact
    fill_volume 7
    status_is '.damaged_files == []'
    survives_without 3 4
}

# bats test_tags=address
@test "a disk that others fill up is named, and nothing is lost" {
    make_members 6 64m
    filled_volume msr 6 4 5
    mount_volume
    run ! dd if=/dev/zero of="${MEMBERS[0]}/ballast" bs=1M
    seeded_bytes 5 8M >"$WORK/more"
    run dd if="$WORK/more" of="$MNT/more" bs=1M conv=fsync
    if ((status == 0)); then cmp "$WORK/more" "$MNT/more"; else [[ $output == *"No space"* ]]; fi
    wait_status "any(.members[]; .path == \"${MEMBERS[0]}\" and .full)"
    rm -f "$MNT/more"
    files_are_intact

    rm "${MEMBERS[0]}/ballast"
    wait_healthy
    wait_status 'all(.members[]; .full | not)'
    fill_volume 7
    survives_without_mounts 1 2
}

# bats test_tags=address
@test "a disk that turns read-only is faulted and named, and the volume goes on" {
    make_members 6 64m
    filled_volume msr 6 4 5
    mount -o remount,ro "${MEMBERS[0]}"
    mount_volume
    fill_volume 7
    wait_member 0 faulted
    run -1 clrgc status "$MNT"
    [[ $output == *"Read-only file system"* ]]

    mount -o remount,rw "${MEMBERS[0]}"
    clrgc replace "$MNT" "${MEMBERS[0]}"
    wait_healthy
    survives_without_mounts 1 2
}

@test "a full volume refuses writes, keeps its data, and gets its space back from rm" {
    local size
    make_members 4 32m
    filled_volume msr 4 2 3
    mount_volume
    run -1 dd if=/dev/zero of="$MNT/filler" bs=1M
    [[ $output == *"error writing"*"No space left"* ]]
    size=$(stat -c %s "$MNT/filler")
    remount_volume
    cmp "$MNT/filler" <(head -c "$size" /dev/zero)
    rm "$MNT/filler"
    files_are_intact
    clrgc sync "$MNT"
    seeded_bytes 3 $((size * 9 / 10)) >"$MNT/again"
    wait_healthy
}

@test "-o ro writes to no member, even with a log to replay, damage and an empty disk" {
    local before
    make_volume msr 6 4 5
    mount_volume
    fill_volume
    echo staged | dd of="$MNT/staged" conv=fsync status=none
    remember_files
    kill_daemon
    swap_members 5
    spoil zero "$(shards_of 0 | head -1)"
    spoil flip "${MEMBERS[1]}/label"
    before=$(footprint "${MEMBERS[@]}")

    mount_volume ro
    files_are_intact
    run ! touch "$MNT/new"
    run ! clrgc replace "$MNT" "${MEMBERS[5]}"
    run clrgc scrub "$MNT"
    unmount_volume
    [[ $(footprint "${MEMBERS[@]}") == "$before" ]]
}

# bats test_tags=address
@test "rescue serves what is intact past r losses, and gives EIO for the rest" {
    local before index read=0 refused=0
    make_volume msr 6 4 5
    mount_volume
    for index in {1..24}; do seeded_bytes "$index" 100K >"$MNT/$index"; done
    unmount_volume
    mapfile -t gone < <(mirror_indices | tail -n +2 && seq 0 5 | grep -vxFf <(mirror_indices) | head -1)
    hide_members "${gone[@]}"
    before=$(footprint "$WORK"/disk*)

    run ! mount_volume ro
    [[ $output == *rescue* ]]
    mount_volume rescue
    for index in {1..24}; do
        if cp "$MNT/$index" "$WORK/out" 2>"$WORK/error"; then
            cmp "$WORK/out" <(seeded_bytes "$index" 100K)
            read=$((read + 1))
        else
            grep -q 'Input/output error' "$WORK/error"
            refused=$((refused + 1))
        fi
    done
    ((read > 0 && refused > 0))
    run ! touch "$MNT/new"
    unmount_volume
    [[ $(footprint "$WORK"/disk*) == "$before" ]]
}
