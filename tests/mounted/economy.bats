# What the codes promise in bytes: read from the disks, and taken up on them.

load common
load workload

# The first stripe is plain, and the rest large.
fill_and_remount() {
    make_volume "$@"
    mount_volume
    seeded_bytes 1 "$(sized 96M 1G)" >"$MNT/large"
    remount_volume noautoreplace
    wait_healthy
}

# rebuild_reads_at_most FACTOR: rebuilds member 0 from a cold cache.
rebuild_reads_at_most() {
    local before read rebuilt
    swap_members 0
    run -1 clrgc wait --timeout 0 "$MNT"
    chill_members
    before=$(daemon_read_bytes)
    clrgc replace "$MNT" "${MEMBERS[0]}"
    wait_status '.settled and .members[0].state == "online"' 600
    read=$(($(daemon_read_bytes) - before))
    rebuilt=$(MEMBERS=("${MEMBERS[0]}") && shard_bytes)

    at_most "$read" "$1" "$rebuilt" "bytes read from the disks per byte rebuilt"
    status_is "(.repair.read_bytes / $read - 1 | fabs) < 0.1"
    status_is "(.repair.rebuilt_bytes / $rebuilt - 1 | fabs) < 0.05"
    status_is '([.members[].repair_read_bytes] | add) == .repair.read_bytes'
}

@test "a cold rebuild of rgc (12,8,9) reads at most 2.55 bytes a byte" {
    fill_and_remount rgc 12 8 9
    rebuild_reads_at_most 2.55
}

@test "a cold rebuild of msr (12,8,9) reads at most 4.59 bytes a byte" {
    fill_and_remount msr 12 8 9
    rebuild_reads_at_most 4.59
}

@test "a cold rebuild of msr (12,8,11) reads at most 2.805 bytes a byte" {
    fill_and_remount msr 12 8 11
    rebuild_reads_at_most 2.805
}

@test "msr (12,8,9) keeps to its repair budget with a second member missing" {
    fill_and_remount msr 12 8 9
    lose_members 7
    rebuild_reads_at_most 4.59
}

@test "msr (12,8,10) keeps to its repair budget with a second member missing" {
    fill_and_remount msr 12 8 10
    lose_members 7
    rebuild_reads_at_most 3.4
}

@test "a cold 4 KiB read from a lost member of msr (12,8,9) reads at most 256 KiB" {
    local block before read most=0
    fill_and_remount msr 12 8 9
    unmount_volume
    lose_members 0 5
    mount_volume ro
    seeded_bytes 1 96M >"$WORK/expected"
    # A block every 5 MiB, in a plain stripe and in a large one.
    for ((block = 5; block < 24576; block += 1280)); do
        chill_members
        before=$(daemon_read_bytes)
        dd if="$MNT/large" iflag=direct bs=4k skip="$block" count=1 status=none |
            cmp -n 4096 - "$WORK/expected" 0 $((block * 4096))
        read=$(($(daemon_read_bytes) - before))
        most=$((read > most ? read : most))
    done
    at_most "$most" 256 1024 "KiB read for 4 KiB"
    ((most >= 8 * 4096)) || fail "no read was decoded"
}

large_files_cost_at_most() {
    local size
    size=$(sized $((192 << 20)) $((1 << 30)))
    # Made beforehand, as each commit that overtakes a slow writer pads a short stripe.
    seeded_bytes 1 "$size" >"$WORK/large"
    make_volume "$@"
    mount_volume
    dd if="$WORK/large" of="$MNT/large" bs=1M status=none
    unmount_volume
    at_most "$(shard_bytes)" 1.03 $((size * $2 / $3)) "space taken, over n/k of the size"
}

@test "large files take at most 1.03 times n/k on msr (6,4,5)" {
    large_files_cost_at_most msr 6 4 5
}

@test "large files take at most 1.03 times n/k on msr (12,8,10)" {
    large_files_cost_at_most msr 12 8 10
}

@test "files of 4 KiB take at most 1.3 times their coded size on rgc (12,8,9)" {
    local count
    count=$(sized 3000 20000)
    make_volume rgc 12 8 9
    mount_volume
    seeded_bytes 1 $((count * 4096)) | split -b 4096 -a 5 -d - "$MNT/"
    unmount_volume
    at_most "$(shard_bytes)" 1.3 $((count * 4096 * 3)) "space taken, over the coded size"
    (($(shard_bytes) >= count * 4096 * 3))
}
