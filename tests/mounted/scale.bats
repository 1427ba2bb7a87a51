#!/usr/bin/env bats
# What must not take longer on a large volume, judged by the bytes that the daemon reads.

load common
load damage

# Of 8 TB, with a stripe table of 5 MB.
make_large_volume() {
    make_members 4 20g
    make_volume msr 4 2 3
    mount_volume
    unmount_volume
    "$CLRGC_BUILD/tests/bench/synthesize" 80000 1 "${MEMBERS[@]}"
    mount_volume
    wait_healthy
    status_is '.stripes == 80000'
}

bytes_read() {
    awk '$1 == "rchar:" { print $2 }' "/proc/$DAEMON/io"
}

@test "a clean mount, degraded writes and a refused write read no table whole" {
    local index before
    make_large_volume
    remount_volume
    wait_healthy
    status_is '.stripes == 80000 and .total_bytes > 8e12'
    note "the mount read $(bytes_read) bytes"
    (($(bytes_read) < 2500000))

    # One without a mirror, so that none has to be copied.
    index=$(status_of '[.members[].mirror] | index(false)')
    umount -l "${MEMBERS[index]}"
    before=$(bytes_read)
    wait_status '.degraded_stripes == 80000'
    for _ in 1 2 3; do
        echo little >>"$MNT/file"
        clrgc sync "$MNT"
    done
    wait_status '.settled and .degraded_stripes > 80000'
    for index in $(mirror_indices); do
        mount -o remount,size=40m "${MEMBERS[index]}"
        fallocate -l "$(df -B1 --output=avail "${MEMBERS[index]}" | tail -n 1)" "${MEMBERS[index]}/others"
    done
    wait_status '.available_bytes == 0'
    refused "No space left" dd if=/dev/zero of="$MNT/more" bs=4k count=1
    note "the rest read $(($(bytes_read) - before)) bytes"
    (($(bytes_read) - before < 2500000))
}

bytes_written() {
    awk '$1 == "wchar:" { print $2 }' "/proc/$DAEMON/io"
}

@test "copies of an image that was written at random cost the same each, and share its space" {
    local copy one before costs=()
    make_volume msr 4 2 3
    mount_volume
    perl -MList::Util=shuffle -e 'srand 1; open my $image, ">", $ARGV[0] or die;
        sysseek($image, $_ * 4096, 0), syswrite($image, pack "a4096", $_) for shuffle 0 .. 4095' "$MNT/image"
    clrgc sync "$MNT"
    one=$(shard_bytes)
    for copy in 1 2 3 4 5 6 7 8 9; do
        before=$(bytes_written)
        cp "$MNT/image" "$MNT/$copy"
        sync "$MNT"
        costs+=($(($(bytes_written) - before)))
    done
    note "bytes written for each: ${costs[*]}"
    # A checkpoint may add to any one of them.
    (($(printf '%s\n' "${costs[@]:6}" | sort -n | head -n 1) < 3 * costs[0] / 2))
    rm "$MNT/image"
    clrgc compact "$MNT"
    cmp "$MNT/1" "$MNT/4"
    (($(shard_bytes) <= one + one / 100))
    unmount_volume
    fsck_is_clean
    mount_volume
    rm "$MNT"/?
    wait_status '.stripes == 0'
}
