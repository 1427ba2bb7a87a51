#!/usr/bin/env bats
# What compression saves, and what it costs in reading.

load common
load damage

headers() {
    tar -C /usr -cf - include
}

# bats test_tags=address
@test "a tar of the headers takes a third at most, as one file and unpacked, and any mount reads it" {
    local size
    headers >"$WORK/headers.tar"
    size=$(stat -c %s "$WORK/headers.tar")
    make_volume msr 6 4 5
    mount_volume compress=zstd
    tar -C /usr -cf "$MNT/headers.tar" include
    clrgc sync "$MNT"
    note "$size bytes as a tar take $(($(shard_bytes) * 4 / 6))"
    (($(shard_bytes) * 4 / 6 <= size / 3))
    status_is '.compression.level == 3 and .compression.ratio >= 3'
    clrgc status "$MNT" | grep -E '^compression: [3-9]\.[0-9]{2}x, which saves .*; zstd:3 for new data$'
    remount_volume
    cmp "$WORK/headers.tar" "$MNT/headers.tar"
    rm "$MNT/headers.tar"
    remount_volume compress=zstd
    tar -C "$MNT" -xf "$WORK/headers.tar"
    clrgc sync "$MNT"
    note "and unpacked $(($(shard_bytes) * 4 / 6))"
    (($(shard_bytes) * 4 / 6 <= size / 3))
    unmount_volume
    fsck_is_clean
    lose_members 0 3
    mount_volume
    tar -C "$MNT" -df "$WORK/headers.tar"
}

@test "a cold read of 4 KiB takes one frame, and repair reads what the code needs" {
    local before block largest
    make_volume msr 6 4 5
    mount_volume compress=zstd
    tar -C /usr -cf "$MNT/headers.tar" include
    remount_volume noatime
    wait_healthy
    largest=$(sqlite3 -readonly "${MEMBERS[$(mirror_indices | head -1)]}/meta.db" 'SELECT max(frame & 1048575) FROM extent')
    dd if="$MNT/headers.tar" bs=4K skip=9 count=1 iflag=direct status=none >/dev/null
    for block in 1000 2001 3031 4500; do
        find "${MEMBERS[@]}" -path '*/shards-*' -type f -print0 | xargs -0 vmtouch -qe
        before=$(daemon_read_bytes)
        dd if="$MNT/headers.tar" bs=4K skip="$block" count=1 iflag=direct status=none >/dev/null
        # Its ends are rounded to blocks, and it may lie in two shards, each with its checksums.
        (($(daemon_read_bytes) > before && $(daemon_read_bytes) - before <= largest + 6 * 4096))
    done
    swap_members 2
    wait_healthy
    status_is '.last_repair | .rebuilt_bytes > 0 and .read_bytes <= 2.55 * .rebuilt_bytes'
}

# bats test_tags=address,thread
@test "compact --recompress shrinks old data, and says why when it cannot" {
    local before
    make_volume msr 4 2 3
    mount_volume
    cp -a /usr/include/linux "$MNT"
    remember_files
    clrgc snapshot create "$MNT" s
    rm -r "$MNT/linux/netfilter"
    refused 'compress=zstd' clrgc compact --recompress "$MNT"
    unmount_volume
    before=$(shard_bytes)
    hide_members 1
    mount_volume compress=zstd:9
    refused 'members are out' clrgc compact --recompress "$MNT"
    return_members 1
    wait_healthy
    clrgc compact --recompress "$MNT"
    (($(shard_bytes) < before / 2))
    remount_volume
    [[ $(tree_digest "$MNT/.clrgc-snapshots/s") == "$DIGEST" ]]
    status_is '.compression.level == 0 and .compression.ratio > 2'
    unmount_volume
    fsck_is_clean
}

@test "a level or a method that does not exist is refused" {
    local option
    make_volume msr 3 2 2
    for option in compress=lzo compress=zstd:0 compress=zstd:20 compress=zstd: compress=zstd:-1; do
        refused 'zstd:1 to zstd:19' mount_volume "$option"
    done
    mount_volume compress=zstd:19,compress=no
    status_is '.compression.level == 0'
}
