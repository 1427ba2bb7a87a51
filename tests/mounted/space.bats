#!/usr/bin/env bats
# A volume gives its space back, and can be filled to the brim.

load common
load configurations
load damage

# returns_to_live_size BYTES: with no command, the shards shrink to 1.35 times the live data's.
returns_to_live_size() {
    local coded start=$SECONDS
    coded=$(coded_size "$1")
    sync .
    wait_for "$(sized 40 120)" shards_within $((coded * 135 / 100)) ||
        fail "the shards take $(shard_bytes) bytes for $coded coded"
    note "$CONFIGURATION: $(($(shard_bytes) * 100 / coded))% of the coded size" \
        "after $((SECONDS - start)) s"
}

overwrite_scenario() {
    local size=$(($(sized 64 256) << 20)) digest
    seeded_bytes 1 "$size" >file
    fio --name=overwrite --filename=file --size="$size" --io_size=$((size * $(sized 3 10))) \
        --rw=randwrite --bsrange=4k-128k --norandommap --randseed=1 --refill_buffers \
        --invalidate=0 --output="$WORK/fio.log"
    digest=$(cksum <file)
    returns_to_live_size "$size"
    start_afresh
    [[ $(cksum <file) == "$digest" ]]
}

@test "space returns by itself after random overwrites" {
    in_configurations overwrite_scenario msr
}

@test "a file that is in order is not rewritten for having small stripes" {
    local before
    make_members 4 32m
    make_volume msr 4 2 3
    mount_volume
    seeded_bytes 1 24M >"$MNT/file"
    clrgc sync "$MNT"
    before=$(shards_of 0)
    (($(wc -l <<<"$before") >= 24))
    clrgc compact "$MNT"
    wait_healthy
    [[ $(shards_of 0) == "$before" ]]
}

small_files_scenario() {
    local count digest
    count=$(sized 6000 20000)
    seeded_bytes 1 $((count * 4096)) | split -b 4096 -a 5 -d
    clrgc sync "$MNT"
    find . -name '*[13579]' -delete
    digest=$(tree_digest .)
    returns_to_live_size $((count * 4096 / 2))
    start_afresh
    [[ $(tree_digest .) == "$digest" ]]
}

@test "space returns by itself after every second small file is deleted" {
    in_configurations small_files_scenario rgc-degraded
}

available_bytes() {
    df -B 1 --output=avail "$MNT" | tail -n 1
}

# fill SEED: writes 48 MiB files until write(2) is refused, and sets STORED to the bytes taken.
fill() {
    local promised
    promised=$(available_bytes)
    refused 'No space left on device' split -b 48M -a 3 -d <(seeded_bytes "$1" 1T 2>/dev/null)
    STORED=$(stat -c %s x* | awk '{ sum += $1 } END { printf "%.0f\n", sum }')
    # df was right to within a twentieth, before and after.
    ((STORED * 100 >= promised * 95 && STORED * 100 <= promised * 105)) ||
        fail "df promised $promised bytes, and $STORED fitted"
    (($(available_bytes) * 100 <= promised * 5))
    start_afresh
    cat x* | cmp - <(seeded_bytes "$1" "$STORED")
}

available_at_least() {
    (($(available_bytes) >= $1))
}

refill_scenario() {
    local round first rounds=()
    for ((round = 1; round <= $(sized 3 5); round++)); do
        fill "$round"
        first=${first:-$STORED}
        rounds+=($((STORED >> 20)))
        ((STORED * 100 >= first * 95))
        rm x*
        wait_for 30 available_at_least $((first * 99 / 100))
    done
    note "$CONFIGURATION: the rounds stored ${rounds[*]} MiB"
}

@test "small members fill to ENOSPC, empty and fill again, round after round" {
    MEMBER_SIZE=64m in_configurations refill_scenario rgc-degraded
}

# A write that follows the deletion at once must find the room, and so must the compactor.
full_volume_scenario() {
    mkdir folder
    fill 1
    mv x001 folder/renamed
    chmod 600 folder/renamed
    rm x000
    seeded_bytes 2 32M >after
    truncate -s 1M x002
    clrgc compact "$MNT" >/dev/null
    start_afresh
    cmp after <(seeded_bytes 2 32M)
    cmp folder/renamed <(seeded_bytes 1 96M | tail -c 48M)
}

# bats test_tags=address,thread
@test "a full volume still renames, deletes and compacts" {
    MEMBER_SIZE=64m in_configurations full_volume_scenario msr-degraded
}

capacity_scenario() {
    local share=$((WIDTH * (${MEMBER_SIZE%m} << 20) * 100 / CODED_PERCENT))
    fill 1
    note "$CONFIGURATION: $((STORED * 1000 / share)) per mille of the code's usable share"
    ((STORED * 100 >= share * 90))
}

@test "large files reach 90% of the code's usable share" {
    MEMBER_SIZE=$(sized 256m 1024m) in_configurations capacity_scenario msr
}
