#!/usr/bin/env bats
# SIGKILL of the daemon. Power cuts, which lose far more, are in tests/faults/.

load common
load damage

# slice NUMBER: up to 2 MiB of the pool, mostly little enough to be staged.
slice() {
    dd if="$WORK/pool" iflag=skip_bytes,count_bytes bs=1M status=none \
        skip=$(($1 * 7919 % 1000000)) count=$(($1 % 4 ? $1 * 613 % 20000 + 1 : $1 * 104729 % 2000000 + 1))
}

# Each of these runs in the volume until a call fails, and notes outside it what was acknowledged.
create_files() {
    local number=$(($1 * 1000))
    while slice "$number" | dd of=partial bs=1M conv=fsync status=none &&
        mv partial "files/$number" && sync files; do
        echo "$((number++))" >>"$WORK/created"
    done
}

append_lines() {
    local number
    number=$(wc -l <log)
    while ((++number)) && echo "$number" | dd of=log oflag=append,sync conv=notrunc status=none; do
        echo "$number" >>"$WORK/appended"
    done
}

churn() {
    while cat "$WORK/pool" >scratch && dd if="$WORK/pool" of=scratch bs=12345 seek=7 count=50 \
        conv=notrunc status=none; do :; done
}

created_files_are_intact() {
    local number
    while read -r number; do
        slice "$number" | cmp - "$MNT/files/$number" || return
    done <"$1"
}

kill_under_load() {
    local round rounds=$1 job jobs
    seeded_bytes 1 3M >"$WORK/pool"
    make_volume msr 6 4 5
    mount_volume
    mkdir "$MNT/files"
    touch "$MNT/log"
    sync "$MNT/log"
    RANDOM=1
    for ((round = 1; round <= rounds; round++)); do
        rm -f "$WORK/created" "$WORK/appended"
        jobs=()
        for job in create_files append_lines churn; do
            (cd "$MNT" && "$job" "$round") &>/dev/null 3>&- &
            jobs+=("$!")
        done
        wait_for 30 test -s "$WORK/created" -a -s "$WORK/appended"
        sleep "0.$((RANDOM % 3))$((RANDOM % 10))"
        kill_daemon
        wait "${jobs[@]}" || true

        mount_volume
        created_files_are_intact "$WORK/created"
        cat "$WORK/created" >>"$WORK/all"
        (($(wc -l <"$MNT/log") >= $(tail -1 "$WORK/appended")))
        cmp "$MNT/log" <(seq "$(wc -l <"$MNT/log")")
    done
    note "$rounds kills, $(wc -l <"$WORK/all") files and $(wc -l <"$MNT/log") appends acknowledged"
    wait_healthy
    unmount_volume
    fsck_is_clean
    lose_members 0 1
    mount_volume
    created_files_are_intact "$WORK/all"
}

@test "SIGKILL under load loses nothing that was acknowledged" {
    kill_under_load "$(sized 10 100)"
}

@test "nor does it with fsync=file" {
    MOUNT_OPTIONS=fsync=file kill_under_load "$(sized 4 100)"
}

@test "nor with the kernel's writeback cache" {
    MOUNT_OPTIONS=writeback kill_under_load "$(sized 4 100)"
}

rebuilt_at_least() {
    (($(shards_of 0 | grep -vc '\.new$') >= $1))
}

# bats test_tags=address,thread
@test "a repair that is killed halfway resumes where it was" {
    local shards whole
    make_members 4 32m
    filled_volume msr 4 2 3 24
    shards=$(shards_of 0 | wc -l)
    whole=$(($(shard_bytes) / 4))
    rm -r "${MEMBERS[0]:?}"/*
    mount_volume repair_rate=6M
    wait_for 30 rebuilt_at_least $((shards / 2))
    clrgc sync "$MNT"
    kill_daemon
    run ! rebuilt_at_least "$shards"

    mount_volume
    wait_healthy
    status_is ".repair.rebuilt_bytes > 0 and .repair.rebuilt_bytes < $whole * 0.7"
    unmount_volume
    fsck_is_clean
}
