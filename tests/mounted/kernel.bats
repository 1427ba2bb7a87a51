# What the kernel and mount(8) leave to the daemon: mapped pages, sync options, direct writes, handles.

load common

setup() {
    common_setup
    make_volume msr 3 2 2
    APPLICATION=$CLRGC_BUILD/tests/control/application
    RUNNING=
}

teardown() {
    stop_application
    common_teardown
}

stop_application() {
    [[ -z $RUNNING ]] || { kill "$RUNNING" && wait "$RUNNING"; } 2>/dev/null || true
    RUNNING=
}

# More files than one syncfs(2) sends, all with stores in a live mapping.
store_and_stay() {
    rm -f "$WORK/ready" "$MNT"/*
    "$APPLICATION" store "$WORK/ready" 8 "$MNT"/{1..400} 3>&- &
    RUNNING=$!
    wait_for 60 test -e "$WORK/ready"
}

stores_are_kept() {
    stop_application
    mount_volume
    [[ $(cat "$MNT"/* | tr -dc x | wc -c) == $((400 * 8 * 4096)) ]]
}

mount_at() {
    MNT=$1 mount_volume
}

terminate_daemon() {
    kill -TERM "$DAEMON"
    wait_for 60 has_exited "$DAEMON"
}

# bats test_tags=address
@test "clrgc sync keeps stores through mmap, also of a process that it cannot see" {
    mount_volume
    store_and_stay
    clrgc sync "$MNT"
    kill_daemon
    stores_are_kept

    store_and_stay
    setpriv --reuid nobody --regid nogroup --clear-groups /proc/self/fd/7 sync "$MNT" \
        7<"$(command -v clrgc)"
    kill_daemon
    stores_are_kept
}

@test "SIGTERM keeps stores through mmap, also when the mount is detached" {
    mount_volume
    store_and_stay
    terminate_daemon
    stores_are_kept

    store_and_stay
    umount -il "$MNT"
    terminate_daemon
    stores_are_kept
}

# bats test_tags=address,thread
@test "SIGTERM unmounts its own mount wherever it is, and no other" {
    mount_volume
    exec 7>"$MNT/busy"
    umount -il "$MNT"
    mount -t tmpfs successor "$MNT"
    terminate_daemon
    exec 7>&-
    umount "$MNT"

    mount_volume
    mount -t tmpfs cover "$MNT"
    terminate_daemon
    [[ $(stat -fc %T "$MNT") == tmpfs ]]
    umount -il "$MNT" "$MNT"

    mkdir "$WORK/old"
    mount -t tmpfs --make-private parent "$WORK/old"
    mkdir "$WORK"/old/{before,after}
    mount_at "$WORK/old/before"
    mount --move "$WORK"/old/{before,after}
    mount -t tmpfs successor "$WORK/old/before"
    terminate_daemon
    [[ $(findmnt -Rrno SOURCE "$WORK/old" | xargs) == "parent successor" ]]
}

contents() {
    tree_digest . && find . -printf '%p %m %n\n' | sort && getfattr -Rd .
}

# outlasts_daemon OPTIONS COMMAND...: what it does in the volume is there after a crash.
outlasts_daemon() {
    local before
    (cd "$MNT" && "${@:2}")
    before=$(cd "$MNT" && contents)
    kill_daemon
    mount_volume "$1"
    [[ $(cd "$MNT" && contents) == "$before" ]] || fail "lost: ${*:2}"
}

@test "with dirsync, every change of a name is durable when it returns" {
    local command
    mount_volume dirsync
    for command in 'mkdir a' 'touch b' 'ln b c' 'ln -s b d' 'mv c a' 'rm a/c' 'rmdir a'; do
        # shellcheck disable=SC2086
        outlasts_daemon dirsync $command
    done
}

@test "with sync, so is every other change" {
    local command
    mount_volume sync
    for command in 'mkdir d' 'cp /etc/passwd a' 'cp a b' 'truncate -s 99 a' 'fallocate -l 1M a' \
        'chmod 600 a' 'setfattr -n user.a -v b a' 'setfattr -x user.a a'; do
        # shellcheck disable=SC2086
        outlasts_daemon sync $command
    done
}

# bats test_tags=address
@test "a name whose commit fails gives an error, and the kernel's cache stays true" {
    local usual result=0
    mount_volume dirsync,hang_timeout=200ms
    # This reads the database's pages, so that only the commit needs a descriptor.
    mkdir "$MNT/old"
    wait_healthy
    [[ ! -e $MNT/new ]]
    usual=$(prlimit -p "$DAEMON" -n -o SOFT --noheadings)
    prlimit -p "$DAEMON" --nofile=3:
    within 20 refused "cannot create" mkdir "$MNT/new" || result=1
    prlimit -p "$DAEMON" --nofile=$((usual)):
    ((result == 0))
    wait_for 10 test -d "$MNT/new"
    wait_healthy
}

# bats test_tags=address
@test "copy_file_range and fallocate honour O_SYNC" {
    mount_volume
    cp /etc/passwd "$MNT/a"
    outlasts_daemon defaults "$APPLICATION" copy a b
    outlasts_daemon defaults "$APPLICATION" extend b
}

# bats test_tags=address,thread
@test "a buffered read after an asynchronous direct write gives the new bytes" {
    mount_volume
    "$APPLICATION" race "$MNT/file" 16 "$(sized 150 5000)" 1
}

@test "a deep queue of direct writes and their buffered reader hold up neither each other nor SIGTERM" {
    mount_volume
    "$APPLICATION" race "$MNT/file" 256 "$(sized 30 1000)" 0
    "$APPLICATION" race "$MNT/again" 256 1000000 0 3>&- &
    RUNNING=$!
    wait_for 30 test -s "$MNT/again"
    terminate_daemon
}

@test "the handle of a file that is gone is stale, and any other outlasts the mount" {
    local name
    mount_volume
    touch "$MNT"/{kept,deleted}
    for name in kept deleted; do "$APPLICATION" handle "$MNT/$name" >"$WORK/$name"; done
    rm "$MNT/deleted"
    remount_volume
    "$APPLICATION" reopen "$MNT" <"$WORK/kept"
    refused "Stale file handle" "$APPLICATION" reopen "$MNT" <"$WORK/deleted"
}
