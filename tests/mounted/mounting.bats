# mount.clrgc and the umount helper.

load common

setup() {
    common_setup
    make_volume msr 4 2 3
}

# Leaves 3 MiB in the kernel's cache, in a file that stays open on descriptor 7.
write_without_closing() {
    exec 7>"$MNT/open"
    printf '%03145728d' 1 >&7
}

@test "a mount shows its type, its source and the usual options" {
    mount.clrgc "$WORK/disk*" "$MNT" -n -o rw,noatime,nosuid,nofail,_netdev,user,x-systemd.after=/a
    track_daemon
    run -0 findmnt -rno FSTYPE,SOURCE,OPTIONS "$MNT"
    [[ $output == "fuse.clrgc $WORK/disk* rw,nosuid,noatime,"*default_permissions,allow_other* ]]
    [[ $(<"/sys/class/bdi/$(mountpoint -d "$MNT")/read_ahead_kb") -ge 1024 ]]
}

# bats test_tags=address,thread
@test "a mount that fails says why, and leaves nothing mounted" {
    run -1 mount.clrgc "$(member_list)" "$MNT" -o ro,nosuchoption
    [[ $output == *"unknown option 'nosuchoption'"* ]]
    run -32 mount.clrgc "$WORK/none*" "$MNT"
    [[ $output == *"no directory matches"* ]]
    run -32 mount.clrgc "$(member_list)" "$WORK/absent"
    [[ $output == *"mount point $WORK/absent: No such file"* ]]
    run -32 mount.clrgc "$(member_list)" "$WORK"
    [[ $output == *"must not hold one another"* ]]
    run -32 mount.clrgc "$(member_list)" "$MNT" -o hook=/no/such/hook
    [[ $output == *"hook /no/such/hook"*"put a program there"* ]]
    run -32 mount.clrgc "${MEMBERS[0]}" "$MNT"
    [[ $output == *"${MEMBERS[3]}"* ]]
    run ! is_mounted
}

@test "-f checks and does not mount, and -s forgives an unknown option" {
    run -0 mount.clrgc "$WORK/disk*" "$MNT" -o nosuchoption -sfv
    [[ $output == *"${MEMBERS[3]}"* ]]
    run ! is_mounted
}

@test "mount names missing members and directories that it ignores" {
    hide_members 1
    mkdir "$WORK/stranger"
    touch "$WORK/stranger/file"
    run -0 --separate-stderr mount.clrgc "$(member_list):$WORK/stranger" "$MNT"
    track_daemon
    # shellcheck disable=SC2154 # run sets it
    [[ $stderr == *"ignoring $WORK/stranger"*"member ${MEMBERS[1]} is missing"* ]]
}

# bats test_tags=address,thread
@test "member paths may hold anything, and mkfs prints a command that mounts them" {
    mkdir "$WORK/odd [place]"
    cd "$WORK/odd [place]"
    local names=('a b' 'c,d' 'e:f' $'g\n\xff"\\' 'h*' real) command
    mkdir "${names[@]}"
    ln -s real link
    run -0 mkfs.clrgc --code msr "${names[@]:0:4}" './h*/' ../'odd [place]'/link
    command=$(grep '^  mount.clrgc' <<<"$output")
    eval "${command/%MOUNTPOINT/$MNT}"
    track_daemon
    echo kept >"$MNT/file"
    clrgc status --json "$MNT" | jq -e '.members[3].path | endswith("g\n\\xff\"\\")'
    clrgc metrics "$MNT" | promtool check metrics
    unmount_volume

    mount.clrgc 'real/:./a b:c,d:e\:f:g*:h\*' ../mnt/
    track_daemon
    wait_healthy
    [[ $(<"$MNT/file") == kept ]]
}

# bats test_tags=address,thread
@test "umount returns only when the members are free and hold everything" {
    mount_volume
    seeded_bytes 1 20M >"$MNT/file"
    umount.fuse.clrgc "$MNT"
    mkdir "$WORK/copy"
    cp -a "${MEMBERS[@]}" "$WORK/copy"
    flock -n "${MEMBERS[0]}/label" true
    lose_members 0 1 2 3
    mv "$WORK"/copy/* "$WORK"
    mount_volume
    seeded_bytes 1 20M | cmp - "$MNT/file"
}

@test "umount refuses a busy mount, and leaves it working" {
    mount_volume
    exec 7>"$MNT/open"
    run -32 umount.fuse.clrgc "$MNT"
    [[ $output == *busy* ]]
    echo still >&7
    exec 7>&-
    unmount_volume
}

@test "umount fails aloud when the last changes cannot be made durable" {
    mount_volume
    wait_healthy
    exec 7>"$MNT/open"
    echo doomed >&7
    lose_members 0 1 2 3
    run -2 clrgc wait "$MNT"
    exec 7>&-
    run -32 umount.fuse.clrgc "$MNT"
    [[ $output == *durable* ]]
    run ! is_mounted
}

# The kernel gives this error to a daemon that is taking a request at the instant of the unmount.
@test "a connection that ends in the middle of a request is no failure" {
    strace -fo "$WORK/trace" -P /dev/fuse -e trace=read -e inject=read:error=ECONNABORTED:when=2+ \
        mount.clrgc "$(member_list)" "$MNT" -o foreground 3>&- &
    wait_for 30 is_mounted
    run stat -f "$MNT"
    wait_for 30 has_exited "$!"
    wait "$!"
    grep -q INJECTED "$WORK/trace"
}

@test "umount clears a dead mount away" {
    mount_volume
    kill -KILL "$DAEMON"
    wait_for 30 has_exited "$DAEMON"
    run -2 clrgc status "$MNT"
    [[ $output == *"daemon of $MNT is gone"* ]]
    run -0 umount.fuse.clrgc "$MNT/"
    run ! is_mounted
}

@test "umount does not wait for a daemon that serves another mount" {
    mount_volume
    mkdir "$WORK/bound"
    mount --bind "$MNT" "$WORK/bound"
    timeout 20 umount.fuse.clrgc "$MNT"
    clrgc wait "$WORK/bound"
}

# bats test_tags=address,thread
@test "SIGTERM saves what is still in the kernel's cache, and unmounts" {
    mount_volume
    write_without_closing
    kill -TERM "$DAEMON"
    wait_for 60 has_exited "$DAEMON"
    exec 7>&-
    run ! is_mounted
    mount_volume
    printf '%03145728d' 1 | cmp - "$MNT/open"
}

@test "clrgc sync saves what is still in the kernel's cache" {
    mount_volume
    write_without_closing
    clrgc sync "$MNT" 7>&-
    kill_daemon
    exec 7>&-
    mount_volume
    printf '%03145728d' 1 | cmp - "$MNT/open"
}

@test "in the foreground the daemon prints events, and exits with 0 after an unmount" {
    mount.clrgc "$(member_list)" "$MNT" -o foreground 2>"$WORK/log" 3>&- &
    wait_for 30 is_mounted
    track_daemon
    ((DAEMON == $!))
    lose_members 3
    wait_for 30 grep -qF "member-lost: ${MEMBERS[3]}" "$WORK/log"
    unmount_volume
    wait "$DAEMON"
}
