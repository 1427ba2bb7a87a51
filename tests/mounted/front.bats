# The programs and the front while members hang, and while the daemon is short of memory or threads.

load common

teardown() {
    [[ -z ${HOST:-} ]] || kill -CONT "$HOST"
    common_teardown
}

# mount_host DIRECTORY: mounts another volume there, which hangs while the process HOST is stopped.
mount_host() {
    mkdir -p "$1" "$WORK"/host{1..3}
    [[ -n ${HOST:-} ]] || mkfs.clrgc --code msr "$WORK"/host? &>/dev/null
    mount.clrgc "$WORK/host?" "$1"
    MNT=$1 track_daemon
    HOST=$DAEMON
}

# bats test_tags=address
@test "a hung member holds up no glob" {
    local pattern
    mount_host "$WORK/disk3"
    MEMBERS=("$WORK"/disk{0..3}/data)
    mkdir -p "${MEMBERS[@]}"
    make_volume msr 4 2 3
    # A new mount, of which the kernel has nothing cached.
    umount.fuse.clrgc "$WORK/disk3"
    mount_host "$WORK/disk3"
    kill -STOP "$HOST"

    run -0 timeout 20 mount.clrgc "$WORK/disk*/data" "$MNT" -fv
    [[ $output == *"${MEMBERS[0]}"*"${MEMBERS[3]}"* ]]
    pattern="$WORK/disk*/d*"
    run -0 timeout 60 mount.clrgc "$pattern" "$MNT" -o hang_timeout=1
    track_daemon
    status_is '[.members[] | select(.state == "online")] | length == 3'
    kill -CONT "$HOST"
    wait_healthy
    unmount_volume
}

# bats test_tags=address,thread
@test "status answers while more callers wait for stalled members than there are threads" {
    local index callers=()
    mount_host "$WORK/host"
    MEMBERS=("$WORK"/host/{0..2})
    mkdir "${MEMBERS[@]}"
    make_volume msr 3 2 2
    mount_volume
    wait_healthy
    touch "$MNT"/{1..48}
    kill -STOP "$HOST"
    touch "$MNT/unsynced"
    for index in {1..48}; do
        sync "$MNT/$index" 3>&- &
        callers+=("$!")
    done
    for index in "${callers[@]}"; do wait_for 30 grep -q request_wait_answer "/proc/$index/wchan"; done
    run clrgc status --timeout 10 "$MNT"
    [[ $output == *state:* ]]
    kill -CONT "$HOST"
    for index in "${callers[@]}"; do wait "$index"; done
    unmount_volume
}

@test "the mount outlasts a shortage of memory and of threads" {
    local tracer
    make_volume msr 3 2 2
    mount_volume
    wait_healthy
    strace -fo "$WORK/trace" -p "$DAEMON" -e trace=read,clone,clone3 -e inject=read:error=ENOMEM:when=1..3 \
        -e inject=clone,clone3:error=EAGAIN 2>"$WORK/attached" 3>&- &
    tracer=$!
    wait_for 10 grep -q attached "$WORK/attached"
    timeout 20 mkdir "$MNT"/{1..20}
    kill "$tracer"
    wait "$tracer" || true
    grep -q 'ENOMEM.*INJECTED' "$WORK/trace"
    echo kept >"$MNT/file"
    remount_volume
    [[ $(<"$MNT/file") == kept ]]
}
