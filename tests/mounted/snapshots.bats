#!/usr/bin/env bats
# Snapshots through the kernel, and their commands.

load common
load damage
load disks
load helpers

start() {
    make_volume msr 4 2 3
    mount_volume "${1:-}"
    SNAPSHOTS=$MNT/.clrgc-snapshots
}

as_user() {
    setpriv --reuid 1001 --regid 1001 --clear-groups "$@"
}

# bats test_tags=address,thread
@test "a snapshot keeps files, permissions and attributes, under inode numbers of its own" {
    start
    cp -a /usr/include/linux "$MNT"
    echo secret >"$MNT/private"
    chmod 600 "$MNT/private"
    ln "$MNT/private" "$MNT/link"
    echo shared >"$MNT/by-acl"
    chmod 600 "$MNT/by-acl"
    setfacl -m u:1001:r "$MNT/by-acl"
    remember_files
    clrgc snapshot create "$MNT" first
    [[ $(find "$MNT" "$SNAPSHOTS/first" ! -name link -printf '%i\n' | sort | uniq -d) == '' ]]
    [[ $(stat -c %i "$SNAPSHOTS/first/link") == $(stat -c %i "$SNAPSHOTS/first/private") ]]
    [[ $(ls -A "$MNT") != *clrgc* && $(ls "$SNAPSHOTS") == first ]]
    chmod 644 "$MNT/private"
    rm -r "${MNT:?}"/{linux,by-acl}
    clrgc compact "$MNT"
    remount_volume
    [[ $(tree_digest "$SNAPSHOTS/first") == "$DIGEST" ]]
    refused 'Permission denied' as_user cat "$SNAPSHOTS/first/private"
    [[ $(as_user cat "$SNAPSHOTS/first/by-acl") == shared ]]
    refused 'Read-only' rm "$SNAPSHOTS/first/private"
    refused 'Read-only' mkdir "$SNAPSHOTS/second"
    refused 'Read-only' tee "$SNAPSHOTS/first/private" </dev/null

    local before
    before=$(shard_bytes)
    cp -a "$SNAPSHOTS/first/linux" "$MNT"
    clrgc sync "$MNT"
    (($(shard_bytes) <= before))
    clrgc snapshot delete "$MNT" first
    [[ ! -e $SNAPSHOTS/first && $(ls "$SNAPSHOTS") == '' ]]
    remount_volume
    diff -r /usr/include/linux "$MNT/linux"
    unmount_volume
    fsck_is_clean
}

# store FILE: leaves "stored" in a shared mapping that stays, and sets MAPPER.
store() {
    local said=$WORK/stored
    "$(built store)" "$1" >"$said" 3>&- &
    MAPPER=$!
    wait_for 10 test -s "$said"
    rm "$said"
}

@test "a snapshot has what the kernel had cached: stores through mmap, and writeback" {
    local log
    start writeback
    echo 'before' >"$MNT/mapped"
    store "$MNT/mapped"
    exec {log}>"$MNT/log"
    echo line >&"$log"
    clrgc snapshot create "$MNT" s
    kill_daemon
    kill "$MAPPER"
    exec {log}>&- || true
    mount_volume
    [[ $(<"$SNAPSHOTS/s/mapped") == stored && $(<"$SNAPSHOTS/s/log") == line ]]
}

@test "what is stored into a snapshot's cached pages does not stay there" {
    local options
    for options in defaults writeback; do
        start "$options"
        echo 'before' >"$MNT/file"
        clrgc snapshot create "$MNT" s
        store "$SNAPSHOTS/s/file"
        kill "$MAPPER"
        wait "$MAPPER" || true
        wait_for 10 grep -qx before "$SNAPSHOTS/s/file"
        refused 'Read-only' dd of="$SNAPSHOTS/s/file" oflag=append conv=notrunc,fsync <<<more
        wait_for 10 cmp "$MNT/file" "$SNAPSHOTS/s/file"
        refused 'cached writes were lost' clrgc sync "$MNT"
        unmount_volume
        forget_members
    done
}

forget_members() {
    rm -r "${MEMBERS[@]}"
    MEMBERS=()
}

describe() (
    cd "$1" && find . -printf '%p %y %m %U %n %s %T@ %l\n' | LC_ALL=C sort && getfacl -R . | sort && tree_digest .
)

leaves_nothing_stale() {
    local before after said log
    cd "$MNT" || return
    mkdir -p kept/moved removed/below
    seeded_bytes 1 300K | tee changed shrunk grown >removed/below/file
    ln changed kept/alias
    ln -s changed symlink
    echo first >log
    before=$(describe .)
    clrgc snapshot create "$MNT" s
    seeded_bytes 2 100K | dd of=changed conv=notrunc status=none
    truncate -s 5 shrunk
    echo more >>grown
    chmod 600 grown
    setfacl -m u:1001:r shrunk
    ln -sf grown symlink
    mv kept/moved moved
    mkdir new
    echo text >new/file
    # The kernel goes on holding this one, as a directory that is dead.
    exec {below}<removed/below
    rm -r removed
    [[ ! -e removed ]]
    exec {log}>>log
    echo second >&"$log"
    after=$(describe .)

    said=$(clrgc snapshot rollback "$MNT" s)
    diff <(describe .) - <<<"$before"
    [[ ! -e new && ! -e moved && $(stat -c %i kept/moved/..) == $(stat -c %i kept) ]]
    if [[ ${1:-} == writeback ]]; then
        run ! bash -c "echo third >&$log"
        [[ $(<log) == first ]]
    else
        echo third >&"$log"
        [[ $(<log) == $'first\nthird' ]]
    fi
    exec {log}>&- {below}<&- || true
    touch removed/below/another

    eval "${said##*$'\n'}"
    diff <(describe .) - <<<"$after"
    (($(clrgc snapshot list --json "$MNT" | jq length) == 3))
    cd /
    remount_volume
    diff <(describe "$MNT") - <<<"$after"
    unmount_volume
    fsck_is_clean
}

# bats test_tags=address,thread
@test "a rollback leaves nothing stale in the kernel, and can be undone" {
    start
    leaves_nothing_stale
}

@test "a rollback leaves nothing stale with writeback either" {
    start writeback
    leaves_nothing_stale writeback
}

# bats test_tags=thread
@test "rollbacks beside busy programs end, and leave what the members have" {
    local round pids=()
    start
    cp -a /usr/include/linux/netfilter "$MNT/tree"
    clrgc snapshot create "$MNT" s
    for round in 1 2 3; do
        (while [[ ! -e $WORK/stop ]]; do
            cp -a "$MNT/tree" "$MNT/copy$round" && date >>"$MNT/tree/x_tables.h" && rm -r "$MNT/copy$round"
        done 2>/dev/null || true) 3>&- &
        pids+=("$!")
    done
    for round in {1..8}; do
        within 60 clrgc snapshot rollback "$MNT" s
        sleep 0.1
    done
    touch "$WORK/stop"
    wait "${pids[@]}"
    remember_files
    remount_volume
    files_are_intact
    unmount_volume
    fsck_is_clean
}

@test "list and diff show names as text, and say what deleting would free" {
    local name=$'it\'s \e[1m\xff'
    start
    seeded_bytes 1 2M >"$MNT/own"
    seeded_bytes 2 1M >"$MNT/shared"
    clrgc snapshot create "$MNT" "$name"
    rm "$MNT/own"
    mv "$MNT/shared" "$MNT/"$'new\nline'
    clrgc snapshot create "$MNT" -- -later
    run -0 clrgc snapshot list "$MNT"
    [[ ${lines[1]} == "$(date +%Y)"*"2.0 MiB  hand      it's \\x1b[1m\\xff" && ${lines[2]} == *' 0 B  hand      -later' ]]
    clrgc snapshot list --json "$MNT" | jq -e '.[0].own_bytes == 2097152 and (now - .[1].taken | fabs) < 60'
    run -0 clrgc snapshot diff "$MNT" "$name"
    [[ $output == $'M\t/\n-\t/own\nR\t/shared\t/new\\x0aline' ]]
    status_is '.snapshots.count == 2 and .snapshots.held_bytes == 2097152'
    clrgc metrics "$MNT" | grep -q '^clrgc_snapshots{.*} 2$'

    mkdir "$MNT/many"
    helper bulk symlinks "$MNT/many" 2500
    (($(clrgc snapshot diff "$MNT" -- -later | grep -c '^+') == 2501))
    refused "no snapshot 'none'" clrgc snapshot diff "$MNT" "$name" none
    refused 'already' clrgc snapshot create "$MNT" "$name"
    refused 'no slash' clrgc snapshot create "$MNT" a/b
    refused '255 bytes' clrgc snapshot create "$MNT" "$(printf %02000d 0)"
    refused 'create, delete' clrgc snapshot "$MNT"
    refused 'only root' as_user "$CLRGC_BUILD/mount-helpers/clrgc" snapshot delete "$MNT" -- -later
    remount_volume ro
    [[ -e $SNAPSHOTS/$name/own ]]
    refused 'cannot be changed' clrgc snapshot create "$MNT" more
}

@test "a file that has the directory's name stays reachable" {
    start
    echo mine >"$MNT/.clrgc-snapshotX"
    unmount_volume
    # No call can make it, so the name is changed in the database.
    "$CLRGC_BUILD/tests/faults/edit" "$(member_list)" \
        "UPDATE entry SET name = CAST('.clrgc-snapshots' AS BLOB)"
    mount_volume
    run -0 clrgc snapshot create "$MNT" s
    [[ $output == *'rename it'* && $(<"$SNAPSHOTS") == mine && $(ls -A "$MNT") == .clrgc-snapshots ]]
    mv "$SNAPSHOTS" "$MNT/aside"
    [[ $(<"$SNAPSHOTS/s/.clrgc-snapshots") == mine ]]
}

@test "the daemon follows the schedule, which outlasts a remount" {
    start
    [[ $(clrgc snapshot auto "$MNT") == 'No snapshots are scheduled.' ]]
    clrgc snapshot auto "$MNT" --daily 7 --monthly 3
    wait_status '.snapshots.count == 1'
    [[ $(ls "$SNAPSHOTS") == auto-20??-??-??-?????? ]]
    remount_volume
    [[ $(clrgc snapshot auto "$MNT" --monthly 0 --weekly 4) == 'The schedule keeps 7 daily, 4 weekly.' ]]
    clrgc status "$MNT" | grep -x '   schedule: 7 daily, 4 weekly'
    refused 'from 0 to 250' clrgc snapshot auto "$MNT" --hourly 251
}

@test "on a full volume status blames the snapshots, and deleting them empties the members" {
    local fresh said
    make_members 4 48m
    start
    unmount_volume
    fresh=$(du -sck "${MEMBERS[@]}" | tail -n 1)
    mount_volume compress=zstd
    cp -a /usr/include/linux "$MNT"
    clrgc snapshot create "$MNT" early
    fill_up "$MNT/filler"
    clrgc snapshot create "$MNT" full
    rm -r "${MNT:?}"/*
    clrgc sync "$MNT"
    refused 'No space left' dd if=/dev/urandom of="$MNT/more" bs=1M count=20
    said=$(clrgc status "$MNT")
    [[ $said == *'snapshots hold space'* && $said == *'snapshots: 2, which hold'* ]]
    clrgc snapshot delete "$MNT" full
    seeded_bytes 1 20M >"$MNT/more"
    rm "$MNT/more"
    clrgc snapshot delete "$MNT" early
    unmount_volume
    [[ $(du -sck "${MEMBERS[@]}" | tail -n 1) == "$fresh" ]]
}

@test "repair, scrub and convert keep what only a snapshot has, and status names it when it is lost" {
    make_members 6
    start
    fill_volume
    clrgc snapshot create "$MNT" s
    rm "$MNT/large"
    swap_members 1
    wait_healthy
    clrgc convert "$MNT" --code msr -n 6 -k 4
    wait_healthy
    clrgc scrub "$MNT"
    unmount_volume
    hide_members 0 5
    mount_volume ro
    [[ $(tree_digest "$SNAPSHOTS/s") == "$DIGEST" ]]
    unmount_volume
    return_members 0 5
    find "${MEMBERS[@]}" -path '*/shards-*' -type f -delete
    mount_volume
    run -2 clrgc scrub "$MNT"
    status_is '.damaged_files | contains(["/small/1", "/.clrgc-snapshots/s/small/1", "/.clrgc-snapshots/s/large"]) and index("/large") == null'
    rm -r "$MNT/small"
    clrgc snapshot delete "$MNT" s
    wait_healthy
}
