# The clrgc command, events and the shell's completion.

load common
load workload

setup() {
    common_setup
    make_volume msr 4 2 3
}

# on_terminal COMMAND: runs it with a terminal as its output.
on_terminal() {
    TERM=xterm script -qec "$1" /dev/null </dev/null
}

@test "every program has --help, --version and a man page that names each flag" {
    local program flag page
    for program in clrgc mkfs.clrgc mount.clrgc umount.fuse.clrgc fsck.clrgc; do
        run -0 "$program" --version
        [[ $output =~ ^$program\ [0-9]+\.[0-9]+ ]]
        run ! "$program" --no-such-flag
        [[ $output == *no-such-flag*Usage* ]]
        page=$(MANWIDTH=999 LC_ALL=C man --warnings -l "$SOURCE/mount-helpers/man/$program".[18] 2>&1)
        [[ $page != *warning:* ]]
        run -0 "$program" --help
        while read -r flag; do
            [[ $page == *"$flag"* ]] || fail "$program's page lacks $flag"
        done < <(grep -oE -- '--[a-z-]+|^  [a-z_-]+' <<<"$output")
    done
}

@test "clrgc exits with 2 and names the cause when it is misused" {
    run -2 clrgc stauts "$MNT"
    [[ $output == *"unknown command 'stauts'; did you mean 'status'?"* && $(clrgc help) == "$(clrgc --help)" ]]
    run -2 clrgc status "$MNT"
    [[ $output == *"no clrgc volume is mounted at $MNT"* ]]
    mount_volume
    run -2 clrgc scrub --json "$MNT"
    run -2 clrgc add "$MNT"
    run -2 clrgc wait --timeout soon "$MNT"
    run -2 clrgc convert "$MNT"
    [[ $output == *--code* ]]
    run -2 bash -c "clrgc metrics '$MNT' >/dev/full"
}

# bats test_tags=address,thread
@test "status follows a loss and a repair, and its next command does the job" {
    mount_volume noautoreplace
    put_sample 8M
    wait_healthy
    run -0 clrgc status "$MNT"
    [[ $output == *healthy*"2 more members can be lost"*"${MEMBERS[3]}  online"* ]]

    swap_members 2
    run -1 clrgc wait --timeout 0 "$MNT"
    wait_status '.state == "degraded" and ([.members[] | select(.mirror and .state == "online")] | length) == 3'
    run -1 clrgc status "$MNT"
    [[ $output == *degraded*"1 more member can be lost"*"${MEMBERS[2]}  missing"* ]]
    eval "$(grep ' clrgc replace ' <<<"$output")"
    wait_healthy
    run -0 clrgc status "$MNT"
    [[ $output == *"last repair: read "*"(1.5"?"x); Reed-Solomon would read "*"(2.00x)"* ]]

    hide_members 0 1 2
    run -2 clrgc wait "$MNT"
    run -2 clrgc status "$MNT"
    return_members 0 1 2
    wait_healthy
}

# bats test_tags=address
@test "replace takes an id, and a relative path that looks like one" {
    mount_volume
    cd "$WORK"
    mkdir 0123456789abcdef last
    clrgc replace "$MNT" "$(status_of '.members[1].id')" 0123456789abcdef
    wait_healthy
    clrgc replace "$MNT" 0123456789abcdef last
    wait_healthy
    status_is "[.members[].path] - [\"$WORK/disk0\\(0, 2, 3)\"] == [\"$WORK/last\"]"
    refused 0123456789abcdef clrgc remove "$MNT" 0123456789abcdef
}

# bats test_tags=address,thread
@test "a long list of damaged files arrives whole" {
    mount_volume
    seeded_bytes 1 $((300 * 4096)) | split -b 4096 -d -a 200 - "$MNT/"
    clrgc sync "$MNT"
    find "${MEMBERS[@]:1}" -path '*/shards-*' -type f -exec truncate -s 0 {} +
    find "${MEMBERS[0]}" -path '*/shards-*' -type f -delete
    run -2 clrgc scrub "$MNT"
    [[ $output == *"300 damaged files:"* ]]
    diff <(status_of '.damaged_files | sort[]') <(cd "$MNT" && printf '/%s\n' *)
}

@test "progress is a bar on a terminal and plain lines elsewhere, and NO_COLOR is honoured" {
    mount_volume repair_rate=1M
    put_sample 24M
    swap_members 0
    run -1 clrgc wait --timeout 1 "$MNT"
    [[ $output == *"repair: "*"% of "* && $output != *[$'\r\033']* ]]
    run -1 on_terminal "clrgc wait --timeout 300ms '$MNT'"
    [[ $output == *$'\rrepair: ['*"] "*"% of "* ]]
    NO_COLOR='' run -1 on_terminal "clrgc status '$MNT'"
    [[ $output == *$'\033[33mrepairing'* ]]
    NO_COLOR=1 run -1 on_terminal "clrgc status '$MNT'"
    [[ $output == *repairing* && $output != *$'\033'* ]]
}

@test "metrics pass promtool, and show a lost member" {
    mount_volume
    lose_members 1
    run -1 clrgc wait --timeout 0 "$MNT"
    run -0 clrgc metrics "$MNT"
    promtool check metrics <<<"$output"
    [[ $output == *"member=\"${MEMBERS[1]}\",state=\"missing\"} 1"* ]]
}

# bats test_tags=address,thread
@test "the hook gets each event's facts in its environment, with no shell between" {
    local hook="$WORK/my hook;"
    cat >"$hook" <<END
#!/bin/sh
echo "\$#|\$CLRGC_EVENT|\$CLRGC_MOUNTPOINT|\$CLRGC_MEMBER|\$(ls -l /proc/\$\$/fd | grep -c disk)" >>$WORK/events
END
    chmod +x "$hook"
    mv "${MEMBERS[0]}" "$WORK/disk\$(false)"
    MEMBERS[0]="$WORK/disk\$(false)"
    mount_volume "hook=$hook"
    put_sample 4M
    swap_members 0
    wait_healthy
    find "${MEMBERS[1]}" -path '*/shards-*' -type f -exec shred -n1 -x {} +
    clrgc scrub "$MNT"
    unmount_volume
    grep -qxF "0|member-lost|$MNT|${MEMBERS[0]}|0" "$WORK/events"
    grep -qxF "0|checksum-error|$MNT|${MEMBERS[1]}|0" "$WORK/events"
    [[ $(<"$WORK/events") == *member-lost*repair-started*repair-finished*scrub-finished* ]]
}

@test "a hook that hangs holds up neither the volume nor umount" {
    printf '#!/bin/sh\nexec flock -w 60 %s true\n' "$WORK/gate" >"$WORK/hook"
    chmod +x "$WORK/hook"
    exec 7>"$WORK/gate"
    flock 7
    mount_volume "hook=$WORK/hook"
    put_sample 4M
    swap_members 0
    wait_healthy 20
    timeout 20 umount.fuse.clrgc "$MNT"
    flock -u 7
}

@test "a volume that fills up says so to the hook" {
    MEMBERS=()
    rm -r "$WORK"/disk*
    make_members 4 32m
    make_volume msr 4 2 3
    # shellcheck disable=SC2016 # the hook expands it
    printf '#!/bin/sh\ntouch "%s/$CLRGC_EVENT"\n' "$WORK" >"$WORK/hook"
    chmod +x "$WORK/hook"
    mount_volume "hook=$WORK/hook"
    run -1 dd if=/dev/zero of="$MNT/file" bs=1M oflag=direct
    wait_for 30 test -e "$WORK/nearly-full"
}

completions() {
    COMP_WORDS=("$@")
    COMP_CWORD=$(($# - 1))
    _clrgc "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
    echo "${COMPREPLY[*]}"
}

@test "bash completes commands, flags, codes and mount points" {
    # shellcheck source=mount-helpers/completion.bash
    source "$SOURCE/mount-helpers/completion.bash"
    mount_volume
    [[ $(completions clrgc co) == "compact convert" ]]
    [[ $(completions clrgc status --j) == --json ]]
    [[ $(completions clrgc add --f) == --force ]]
    [[ $(completions clrgc wait --timeout 5 "$WORK") == "$MNT" ]]
    [[ $(completions clrgc add "$MNT" "$WORK") == "" ]]
    [[ $(completions clrgc pause "$MNT" re) == "repair rebalance" ]]
    [[ $(completions mkfs.clrgc --code "") == "msr rgc" ]]
}
