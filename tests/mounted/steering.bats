# Pausing, resuming and cancelling jobs, changing options, and iostat.

load common
load damage
load events

# A rate at which no stripe moves while a test looks.
CRAWL=repair_rate=1K

setup() {
    common_setup
    make_members 4 96m
    make_volume msr 4 2 3
    mount_volume "$CRAWL"
    fill_volume 16
    clrgc sync "$MNT"
}

is_intact_without() {
    unmount_volume
    umount "${MEMBERS[$1]}" "${MEMBERS[$2]}"
    mount_volume ro
    files_are_intact
}

# stands_still JOB: though nothing caps it.
stands_still() {
    local before
    clrgc set "$MNT" repair_rate=0
    sleep 1
    before=$(status_of ".tasks.$1.done_bytes")
    run -1 clrgc wait --timeout 1 "$MNT"
    status_is ".tasks.$1 | .active and .paused and .done_bytes == $before and .done_bytes < .total_bytes"
}

# bats test_tags=address,thread
@test "a paused drain stays so over a remount, and cancelling a replace keeps the old disk" {
    make_members 1 96m
    clrgc replace "$MNT" "${MEMBERS[1]}" "${MEMBERS[4]}"
    clrgc set "$MNT" repair_rate=2MB/s
    wait_status '.tasks.drain.done_bytes > 0'
    [[ $(clrgc pause "$MNT") == 'Paused: drain.' ]]
    kill_daemon
    mount_volume
    stands_still drain
    [[ $(clrgc status "$MNT") == *"drain: paused at "*"clrgc resume $MNT"* ]]
    clrgc cancel "$MNT" replace
    wait_healthy
    status_is "[.members[].path] == [\"$WORK/disk0\\(0, 1, 2, 3)\"]"
    [[ -z $(ls -A "${MEMBERS[4]}") ]]
    is_intact_without 0 2
}

# bats test_tags=address,thread
@test "repair_rate holds a conversion back, and cancelling it goes back to the old layout" {
    clrgc convert "$MNT" -k 3
    run -1 clrgc wait --timeout 1 "$MNT"
    status_is '.code.n == 4 and .code.k == 3 and .tasks.convert.done_bytes == 0'
    clrgc set "$MNT" repair_rate=4M
    wait_status '.tasks.convert.done_bytes > 0'
    clrgc pause "$MNT" convert
    remount_volume
    stands_still convert
    [[ $(clrgc cancel "$MNT") == *"uses msr (4,2,3) again"* ]]
    wait_healthy
    is_intact_without 1 3
}

# bats test_tags=thread
@test "a paused repair says what is at risk, cannot be cancelled, and goes on when another member is lost" {
    umount -l "${MEMBERS[0]}"
    mount -t tmpfs -o size=96m tmpfs "${MEMBERS[0]}"
    wait_status '.tasks.repair.active'
    refused 'pause it instead' clrgc cancel "$MNT"
    clrgc pause "$MNT" repair
    stands_still repair
    status_is '.state == "degraded" and .reason == "the repair is paused"'
    find "${MEMBERS[1]}" -mindepth 1 -delete
    wait_healthy
    files_are_intact
}

@test "a paused repair goes on when another member loses shards, and was never seen to be out" {
    umount -l "${MEMBERS[0]}"
    mount -t tmpfs -o size=96m tmpfs "${MEMBERS[0]}"
    wait_status '.tasks.repair.active'
    clrgc pause "$MNT" repair
    stands_still repair
    find "${MEMBERS[1]}"/shards-* -type f -delete
    dd if="$MNT/large" of=/dev/null bs=1M iflag=direct status=none
    wait_healthy
    files_are_intact
}

@test "a rebalancing can be paused, resumed and cancelled, and add checks all its directories first" {
    make_members 3 96m
    touch "${MEMBERS[5]}/precious"
    refused 'make an empty directory in it' clrgc add "$MNT" "${MEMBERS[@]:4:2}"
    rm "${MEMBERS[5]}/precious"
    [[ $(clrgc add --dry-run "$MNT" "${MEMBERS[@]:4:2}") == *"would gain about 9"?.?" MiB"* ]]
    status_is '.members | length == 4'
    clrgc add "$MNT" "${MEMBERS[@]:4:2}"
    clrgc pause "$MNT"
    stands_still rebalance
    clrgc resume "$MNT"
    wait_healthy
    clrgc set "$MNT" "$CRAWL"
    clrgc add "$MNT" "${MEMBERS[6]}"
    clrgc cancel "$MNT" rebalance
    wait_healthy
    status_is '.members[5].shard_bytes > 0 and .members[6].shard_bytes == 0 and .tasks.rebalance.cancelled'
}

# Both yield to a repair, which is what keeps them under way here.
# bats test_tags=address,thread
@test "a scrub and a compaction can be paused and cancelled, and their commands then fail" {
    local job pids=()
    refused 'no job is under way' clrgc pause "$MNT"
    refused "did you mean 'scrub'" clrgc pause "$MNT" srcub
    find "${MEMBERS[0]}" -mindepth 1 -delete
    wait_status '.tasks.repair.active'
    for job in scrub compact; do
        clrgc "$job" "$MNT" >"$WORK/$job" 2>&1 3>&- &
        pids+=($!)
        wait_status ".tasks.$job.active"
        clrgc pause "$MNT" "$job"
    done
    refused 'several jobs' clrgc cancel "$MNT"
    clrgc set "$MNT" repair_rate=0
    wait_status '.state == "healthy"'
    sleep 1
    status_is '[.tasks.scrub, .tasks.compact] | all(.paused and .done_bytes == 0)'
    for job in scrub compact; do clrgc cancel "$MNT" "$job"; done
    for job in "${pids[@]}"; do wait "$job" || (($? == 2)); done
    [[ $(cat "$WORK"/{scrub,compact}) == *"scrub was cancelled"*"compact was cancelled"* ]]
    remount_volume
    status_is '.last_scrub.result == "never" and (.tasks.scrub.active | not)'
    clrgc scrub "$MNT"
    clrgc compact "$MNT"
}

# bats test_tags=address,thread
@test "set changes options at once, or refuses all of them and says what to do" {
    # shellcheck disable=SC2016 # the hook expands it
    printf '#!/bin/sh\necho "$CLRGC_EVENT " >>%s/events\n' "$WORK" >"$WORK/hook"
    refused 'chmod +x' clrgc set "$MNT" "hook=$WORK/hook"
    chmod +x "$WORK/hook"
    refused 'unmount it' clrgc set "$MNT" repair_rate=7M memory=100M
    refused 'mount -o remount,ro' clrgc set "$MNT" ro
    refused "did you mean 'repair_rate'" clrgc set "$MNT" repairrate=1M
    refused 'only root' runuser -u nobody -- "$(install -v "$(command -v clrgc)" "$WORK" >&2 && echo "$WORK/clrgc")" set "$MNT" repair_rate=1M
    status_is '.options == "repair_rate=1K"'
    clrgc set "$MNT" "hook=$WORK/hook" compress=zstd autoreplace=off,repair_rate=0
    seq 1000000 >"$MNT/numbers"
    clrgc sync "$MNT"
    status_is '.compression.saved_bytes > 1000000'
    find "${MEMBERS[0]}" -mindepth 1 -delete
    wait_event member-lost
    run -1 clrgc wait --timeout 2 "$MNT"
    clrgc set "$MNT" autoreplace
    wait_healthy
}

@test "iostat shows what each member reads and writes" {
    local pid
    status_is 'all(.members[]; .writes | .bytes > 8000000 and .requests > 0 and .time_us > 0)'
    clrgc iostat "$MNT" 0.2 >"$WORK/iostat" 3>&- &
    pid=$!
    wait_for 10 test -s "$WORK/iostat"
    clrgc scrub "$MNT"
    wait_for 10 grep -qE "^${MEMBERS[3]} +[1-9][0-9]* +[0-9.]+ MiB +[0-9.]+ " "$WORK/iostat"
    kill "$pid"
    [[ $(clrgc iostat "$MNT" 100ms 2 | grep -c MEMBER) == 2 ]]
    refused '100ms or more' clrgc iostat "$MNT" 0
}
