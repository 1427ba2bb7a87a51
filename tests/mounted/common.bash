# Helpers for the mounted tests: start a .bats file with `load common`.
#
#   CLRGC_BUILD=build/dev bats tests/mounted/NAME.bats
#
# CLRGC_BUILD is the build under test. Each test gets $WORK, an empty mount point $MNT and, from
# make_members, the directories ${MEMBERS[@]}. A file with its own setup or teardown calls
# common_setup or common_teardown from it. A test that follows the line
# `# bats test_tags=address,thread` also runs on the builds with those sanitizers, and one tagged
# `soak` runs only in a soak.

bats_require_minimum_version 1.8.0

SOURCE=$(realpath "${BASH_SOURCE[0]%/*}/../..")
CLRGC_BUILD=$(realpath "${CLRGC_BUILD:-$SOURCE}")
PATH=$CLRGC_BUILD/mount-helpers:$PATH

setup() {
    common_setup
}

teardown() {
    common_teardown
}

common_setup() {
    [[ -x $CLRGC_BUILD/mount-helpers/mount.clrgc ]] || fail "set CLRGC_BUILD to a finished build"
    # /var/tmp is on a disk where /tmp may not be, and some tests count bytes read from the disk.
    WORK=$(realpath "$(mktemp -d "${CLRGC_TEST_DIR:-/var/tmp}/clrgc-test.XXXXXX")")
    MNT=$WORK/mnt
    MEMBERS=()
    DAEMONS=()
    chmod 755 "$WORK"
    mkdir "$MNT"
    mkdir -m 1777 "$WORK/reports"
    # A daemon has no stderr. GCC's UBSan ignores log_path, so it aborts and ASan reports that.
    export ASAN_OPTIONS=log_path=$WORK/reports/asan:handle_abort=1
    export UBSAN_OPTIONS=log_path=$WORK/reports/ubsan:halt_on_error=1:abort_on_error=1
    export TSAN_OPTIONS=log_path=$WORK/reports/tsan
}

# Leaves no daemon, mount or file behind, and fails if a sanitizer has reported anything.
common_teardown() {
    local result=0 pid target report
    [[ -n ${WORK:-} ]] || return 0
    cd /
    if [[ -z ${BATS_TEST_COMPLETED:-} ]] && is_mounted; then
        timeout 5 clrgc status "$MNT" || true
    fi
    while read -r target; do
        umount -il "$(printf %b "$target")" || result=1
    done < <(findmnt -rno TARGET | grep -F "$WORK/" | tac)
    for pid in "${DAEMONS[@]}"; do
        wait_for 30 has_exited "$pid" || { kill -KILL "$pid" && result=1; }
    done
    for report in "$WORK"/reports/*; do
        [[ ! -e $report ]] || { cat "$report" && result=1; }
    done
    rm -rf --one-file-system "$WORK"
    return "$result"
}

fail() {
    echo "$*" >&2
    return 1
}

# refused MESSAGE COMMAND...: the command must fail, and say so.
refused() {
    local message=$1 said
    shift
    ! said=$(LC_ALL=C "$@" 2>&1) || fail "not refused: $*" || return
    [[ $said == *"$message"* ]] || fail "$*: $said"
}

# sized SHORT FULL: prints FULL in a soak run, else SHORT.
sized() {
    if [[ ${CLRGC_SOAK:-0} == 1 ]]; then echo "$2"; else echo "$1"; fi
}

# note TEXT...: shows a figure even when the test passes.
note() {
    echo "# $*" >&3
}

# wait_for SECONDS COMMAND...: repeats the command until it succeeds.
wait_for() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@"; do
        ((SECONDS <= deadline)) || fail "timed out waiting for: $*" || return
        sleep 0.1
    done
}

has_exited() {
    ! grep -qsE '^State:\s+[^ZX[:space:]]' /proc/"$1"/task/*/status
}

# within SECONDS COMMAND...: unlike timeout(1), it also gives up on a call that no signal can end.
within() {
    local pid
    "${@:2}" 3>&- &
    pid=$!
    wait_for "$1" has_exited "$pid" || { kill -KILL "$pid" && fail "it hangs: ${*:2}"; } || return
    wait "$pid"
}

is_mounted() {
    findmnt -rno TARGET -t fuse.clrgc | grep -qxF "$MNT"
}

# make_members COUNT [SIZE]: appends to MEMBERS. With a size, such as 64m, each is its own tmpfs.
make_members() {
    local left member first=${#MEMBERS[@]}
    for ((left = $1; left > 0; left--)); do
        printf -v member '%s/disk%02d' "$WORK" "${#MEMBERS[@]}"
        MEMBERS+=("$member")
    done
    mkdir "${MEMBERS[@]:first}"
    for member in "${MEMBERS[@]:first}"; do
        [[ -z ${2:-} ]] || mount -t tmpfs -o "size=$2" tmpfs "$member"
    done
}

# make_volume CODE N K D: on MEMBERS, which becomes N new directories if it is empty.
make_volume() {
    ((${#MEMBERS[@]})) || make_members "$2"
    mkfs.clrgc --code "$1" -n "$2" -k "$3" -d "$4" "${MEMBERS[@]}" >"$WORK/mkfs.out" 2>&1 ||
        fail "$(<"$WORK/mkfs.out")"
}

# The first argument of mount.clrgc and fsck.clrgc.
member_list() {
    local IFS=:
    echo "${MEMBERS[*]}"
}

# mount_volume [OPTIONS]: mounts MEMBERS on $MNT, and sets DAEMON to the daemon's process id.
mount_volume() {
    timeout 60 mount.clrgc "$(member_list)" "$MNT" -o "${1:-defaults},${MOUNT_OPTIONS:-}" || return
    track_daemon
}

# For a test that mounts $MNT in its own way.
track_daemon() {
    # Starting jq would take longer than the mount did.
    [[ $(timeout 20 clrgc status --json "$MNT") =~ \"pid\":\ ([0-9]+) ]] || return
    DAEMON=${BASH_REMATCH[1]}
    DAEMONS+=("$DAEMON")
}

# Returns once all is durable and the daemon is gone.
unmount_volume() {
    timeout 120 umount.fuse.clrgc "$MNT" && wait_for 30 has_exited "$DAEMON"
}

remount_volume() {
    unmount_volume && mount_volume "${1:-}"
}

# SIGKILL, and then clears the dead mount away.
kill_daemon() {
    kill -KILL "$DAEMON" && wait_for 30 has_exited "$DAEMON" && umount -il "$MNT"
}

# status_of FILTER: prints what jq makes of the status, whatever the volume's state.
status_of() {
    { timeout 20 clrgc status --json "$MNT" || true; } | jq -r "$1"
}

# status_is FILTER: succeeds if the filter gives true.
status_is() {
    [[ $(status_of "$1") == true ]]
}

# wait_status FILTER [SECONDS]
wait_status() {
    wait_for "${2:-30}" status_is "$1"
}

wait_healthy() {
    clrgc wait --timeout "${1:-$(sized 60 600)}" "$MNT"
}

# lose_members INDEX...: deletes those directories, also under a daemon that is writing to them.
lose_members() {
    local index
    for index; do
        wait_for 10 rm -rf "${MEMBERS[index]}" 2>/dev/null || return
    done
}

# swap_members INDEX...: puts empty directories in their place, like new disks.
swap_members() {
    local index
    for index; do
        lose_members "$index" && mkdir "${MEMBERS[index]}" || return
    done
}

# hide_members INDEX... and return_members INDEX...: they go away, and come back as they were.
hide_members() {
    local index
    for index; do mv "${MEMBERS[index]}" "$WORK/hidden$index" || return; done
}

return_members() {
    local index
    for index; do mv -T "$WORK/hidden$index" "${MEMBERS[index]}" || return; done
}

# Prints the indices of the members that hold a mirror, one a line.
mirror_indices() {
    local index
    for index in "${!MEMBERS[@]}"; do
        [[ ! -e ${MEMBERS[index]}/meta.db ]] || echo "$index"
    done
}

# The bytes that all shards take up on the members.
shard_bytes() {
    find "${MEMBERS[@]}" -path '*/shards-*' -type f -printf '%b\n' 2>/dev/null |
        awk '{ sum += $1 } END { printf "%.0f\n", sum * 512 }'
}

# Drops the members' files, and nobody else's, from the page cache.
chill_members() {
    sync -f "${MEMBERS[0]%/*}"
    find "${MEMBERS[@]}" -type f -print0 2>/dev/null | xargs -0r vmtouch -qe
}

# The bytes that the daemon has read from the disks.
daemon_read_bytes() {
    awk '$1 == "read_bytes:" { print $2 }' "/proc/$DAEMON/io"
}

# seeded_bytes SEED SIZE: prints the same incompressible bytes every time. SIZE is as for dd.
seeded_bytes() {
    local key start
    printf -v key %032x "$1"
    printf -v start %032x 0
    dd if=/dev/zero bs=64K iflag=count_bytes count="$2" status=none |
        openssl enc -aes-128-ctr -bufsize 65536 -K "$key" -iv "$start"
}

# tree_digest DIRECTORY: one checksum over the names, types, sizes and contents beneath it.
tree_digest() (
    set -o pipefail
    cd "$1" && {
        find . \( -type d -printf '%p d\0' -o -printf '%p %y %s %l\0' \) | LC_ALL=C sort -z &&
            find . -type f -print0 | LC_ALL=C sort -z | xargs -0r cksum
    } | cksum
)
