# A workload that verifies what it writes, for tests that change the volume under it.

# start_workload [SIZE]: random overwrites that are read back past the kernel's cache.
start_workload() {
    (
        cd "$WORK" || exit
        for ((round = 1; ; round++)); do
            fio --name=workload --filename="$MNT/workload" --size="${1:-$(sized 4m 64m)}" \
                --rw=randwrite --bsrange=4k-256k --direct=1 --fsync=16 --fallocate=none \
                --verify=crc32c --verify_backlog=16 --verify_fatal=1 --randseed="$round" \
                --rate="$(sized 16m 64m)" --eta=never --output=workload.log || exit
            [[ ! -e workload.stop ]] || exit 0
        done
    ) 3>&- &
    WORKLOAD=$!
    wait_for 30 test -s "$MNT/workload"
}

# Lets the current round end, and fails if any round did.
stop_workload() {
    touch "$WORK/workload.stop"
    wait "$WORKLOAD" || fail "the workload failed: $(<"$WORK/workload.log")" || return
    rm "$WORK/workload.stop"
}

# put_sample SIZE: a large file of that size and a tree of real files, in $MNT/sample.
put_sample() {
    mkdir "$MNT/sample"
    cp -R "$(sized /usr/include/linux/netfilter /usr/include)" "$MNT/sample/tree"
    seeded_bytes 1 "$1" >"$MNT/sample/large"
    SAMPLE_SIZE=$1
    clrgc sync "$MNT"
}

sample_is_intact() {
    diff -r --no-dereference "$(sized /usr/include/linux/netfilter /usr/include)" "$MNT/sample/tree" &&
        seeded_bytes 1 "$SAMPLE_SIZE" | cmp - "$MNT/sample/large"
}

# survives_loss_of INDEX...: a fresh mount without those members shows every file as it was.
survives_loss_of() {
    local before
    before=$(tree_digest "$MNT")
    unmount_volume
    lose_members "$@"
    mount_volume
    sample_is_intact
    [[ $(tree_digest "$MNT") == "$before" ]]
}

# at_most VALUE FACTOR BASE WHAT: notes VALUE / BASE, and fails if that is above FACTOR.
at_most() {
    note "$4: $(awk "BEGIN { printf \"%.3f\", $1 / $3 }"), at most $2"
    awk "BEGIN { exit !($3 > 0 && $1 <= $2 * $3) }"
}
