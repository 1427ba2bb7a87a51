#!/usr/bin/env bats
# A volume behaves as ext4 does.

load common
load configurations

# The plain directory is an ext4 of its own, whatever the machine's filesystems are.
model_scenario() {
    local plain=$WORK/plain seed first=${CLRGC_SEED:-1} compactor
    mkdir -p "$plain"
    truncate -s 2G "$WORK/plain.img"
    mkfs.ext4 -qF -I 256 -b 4096 -O ^has_journal "$WORK/plain.img"
    mount -o loop "$WORK/plain.img" "$plain"
    install -dm 777 "$plain/top" top
    for ((seed = first; seed < first + $(sized 2 12); seed++)); do
        (sleep 0.2 && clrgc compact "$MNT" >/dev/null) &
        compactor=$!
        "$CLRGC_BUILD/tests/files/model" "$plain/top" "$MNT/top" "$seed" "$(sized 1200 5000)" \
            ${WITH_SNAPSHOTS:+"$MNT"} >>"$WORK/$CONFIGURATION.calls"
        wait "$compactor"
        clrgc compact "$MNT" >/dev/null
        start_afresh
    done
    "$CLRGC_BUILD/tests/files/model" "$plain/top" "$MNT/top" "$seed" 0
    umount "$plain"

    # A kind of call that was always refused has shown little.
    diff <(cut -d ' ' -f 1 "$WORK/$CONFIGURATION.calls" | sort -u) \
        <(sed -n 's/ ok$//p' "$WORK/$CONFIGURATION.calls" | sort -u)
}

# bats test_tags=address,thread
@test "random calls give what ext4 gives, through remounts and compaction" {
    in_configurations model_scenario msr-degraded
}

@test "random calls give what ext4 gives, with other seeds and on both codes" {
    CLRGC_SEED=$((${CLRGC_SEED:-1} + 100)) in_configurations model_scenario msr rgc-degraded
}

@test "random calls give what ext4 gives, with fsync=file and with writeback" {
    CLRGC_SEED=$((${CLRGC_SEED:-1} + 200)) MOUNT_OPTIONS=fsync=file,writeback \
        in_configurations model_scenario msr
}

# bats test_tags=address
@test "so do snapshots, and the files after a rollback" {
    WITH_SNAPSHOTS=1 in_configurations model_scenario msr
    grep -q '^rollback ok' "$WORK/msr.calls"
}

# bats test_tags=thread
@test "so do snapshots and rollbacks with compression, also degraded and with writeback" {
    export WITH_SNAPSHOTS=1
    CLRGC_SEED=$((${CLRGC_SEED:-1} + 300)) MOUNT_OPTIONS=compress=zstd \
        in_configurations model_scenario msr-degraded
    CLRGC_SEED=$((${CLRGC_SEED:-1} + 400)) MOUNT_OPTIONS=compress=zstd:1,fsync=file,writeback \
        in_configurations model_scenario msr
}

calls_scenario() {
    "$CLRGC_BUILD/tests/files/calls" "$MNT"
}

# bats test_tags=address
@test "odd names, times, listings, mappings, locks, direct I/O and holes work" {
    in_configurations calls_scenario rgc
}

describe_tree() {
    find . -printf '%p %i %y %m %U %G %n %s %T@ %C@ %l\0' | sort -z
    getfattr -hRd -m - -e hex .
}

remount_scenario() {
    mkdir -m 2750 folder
    setfacl -m u:1001:rx,d:g:1002:rwx folder
    echo text >folder/$'\xff\n'
    ln folder/$'\xff\n' link
    ln -s $'\xfe' symlink
    mknod null c 1 3
    chown 4000000000:4000000001 link
    setfattr -n trusted.empty link
    touch -d '1811-02-03 04:05:06.123456789' link
    touch -hd '2525-02-03 04:05:06.987654321' symlink
    describe_tree >"$WORK/before"
    start_afresh
    describe_tree | cmp - "$WORK/before"
    [[ $(stat -c %y link) == '1811-02-03 04:05:06.123456789'* ]]
    [[ $(stat -c %t:%T null) == 1:3 ]]
}

# bats test_tags=address
@test "inode numbers, owners, times and attributes outlast a remount" {
    in_configurations remount_scenario msr
}

copy_scenario() {
    local size=$(($(sized 48 512) << 20)) before copy
    seeded_bytes 1 "$size" | tee "$WORK/original" >original
    clrgc sync "$MNT"
    before=$(shard_bytes)
    for copy in 1 2 3 4; do
        cp original "copy$copy"
    done
    clrgc sync "$MNT"
    (($(shard_bytes) <= before))

    echo changed | dd of=copy1 bs=1 seek=1000 conv=notrunc status=none
    rm original copy2 copy3
    clrgc compact "$MNT" >/dev/null
    start_afresh
    cmp copy4 "$WORK/original"
    echo changed | dd of="$WORK/original" bs=1 seek=1000 conv=notrunc status=none
    cmp copy1 "$WORK/original"
}

@test "cp writes no data, and the copies then go their own ways" {
    in_configurations copy_scenario msr
}

crash_and_mount() {
    cd / && kill_daemon && mount_volume && cd "$MNT" || return
}

orphan_scenario() {
    local size=$((32 << 20)) held
    seeded_bytes 1 "$size" >file
    exec {held}<file
    rm file
    clrgc sync "$MNT"
    (($(shard_bytes) >= $(coded_size "$size")))
    crash_and_mount
    exec {held}<&-
    wait_for 30 shards_within $((size / 8))
}

# bats test_tags=address
@test "a file that was unlinked and open at a crash gives its space back" {
    in_configurations orphan_scenario msr
}

# fio's libaio engine is there for the one kind of O_SYNC write that the kernel sends no fsync for.
synchronous_scenario() {
    local how job=(fio --name=file --size=256k --bs=64k --rw=write --verify=crc32c --minimal
        --verify_state_save=0 --fallocate=none)
    for how in '--ioengine=psync' '--ioengine=libaio --direct=1'; do
        rm -f file.*
        # shellcheck disable=SC2086
        "${job[@]}" $how --sync=1 --do_verify=0 >/dev/null
        crash_and_mount
        [[ $(stat -c %s file.0.0) == 262144 ]]
        "${job[@]}" --verify_only >/dev/null
    done
}

@test "what an O_SYNC write acknowledged outlasts the daemon" {
    in_configurations synchronous_scenario msr
}
