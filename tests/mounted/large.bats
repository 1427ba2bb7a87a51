# Large stripes on a mount: under a small budget, on small members, and made by merging.

load common
load workload

# The size of a tmpfs costs nothing, and is what allows large stripes.
make_roomy_volume() {
    make_members "$2" 64g
    make_volume "$@"
}

largest_shard_mib() {
    find "${MEMBERS[@]}" -path '*/shards-*' -type f -printf '%s\n' | sort -n |
        awk 'END { print int($1 / 1048576) }'
}

# Like a new disk, under a daemon that holds the old one open.
swap_tmpfs() {
    umount -l "${MEMBERS[$1]}" && mount -t tmpfs -o "size=$2" tmpfs "${MEMBERS[$1]}"
}

peak_kib() {
    awk '$1 == "VmHWM:" { print $2 }' "/proc/$DAEMON/status"
}

@test "stripes far larger than memory=64M are read degraded, rebuilt and scrubbed within it" {
    seeded_bytes 1 320M >"$WORK/large"
    make_roomy_volume msr 12 8 10
    mount_volume memory=2G
    dd if="$WORK/large" of="$MNT/large" bs=1M status=none
    unmount_volume
    (($(largest_shard_mib) >= 15))

    swap_tmpfs 3 64g
    swap_tmpfs 4 64g
    mount_volume memory=64M,noautoreplace
    cmp "$WORK/large" "$MNT/large"
    clrgc replace "$MNT" "${MEMBERS[3]}"
    wait_status '.settled and .members[3].state == "online"' 120
    clrgc replace "$MNT" "${MEMBERS[4]}"
    wait_healthy
    clrgc scrub "$MNT"
    status_is '[.members[].checksum_errors] | add == 0'
    at_most "$(peak_kib)" 1.1 $((64 << 10)) "peak memory, over the budget"

    unmount_volume
    umount "${MEMBERS[@]:5:4}"
    mount_volume ro
    cmp "$WORK/large" "$MNT/large"
}

# bats test_tags=address,thread
@test "small stripes are merged in idle time, and status shows what is left" {
    seeded_bytes 1 144M >"$WORK/large"
    make_roomy_volume msr 4 2 3
    mount_volume memory=64M
    dd if="$WORK/large" of="$MNT/large" bs=1M status=none
    remount_volume ro,memory=1G
    status_is '.unmerged_bytes >= 144 * 1048576 and .stripes >= 14'
    [[ $(clrgc status "$MNT") == *"to merge"*" MiB in small stripes"* ]]

    remount_volume memory=1G
    wait_status '.unmerged_bytes == 0 and .settled' 120
    status_is '.stripes == 3'
    (($(largest_shard_mib) == 32))
    cmp "$WORK/large" "$MNT/large"
}

@test "members of 64 MiB fill and heal with plain stripes" {
    make_members 6 64m
    make_volume msr 6 4 5
    mount_volume
    seeded_bytes 1 230M >"$MNT/large"
    clrgc sync "$MNT"
    (($(largest_shard_mib) <= 1))
    swap_tmpfs 2 64m
    wait_healthy
    status_is '.unmerged_bytes == 0 and .repair.rebuilt_bytes >= 57 * 1048576'
    unmount_volume
    umount "${MEMBERS[@]:0:2}"
    mount_volume ro
    seeded_bytes 1 230M | cmp - "$MNT/large"
}
