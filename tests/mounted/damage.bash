# Helpers for the tests that damage members. Load it after `common`.

# fill_volume [MIB]: writes a large file and some small ones, and remembers them.
fill_volume() {
    local index
    mkdir -p "$MNT/small"
    seeded_bytes 1 "${1:-6}M" >"$MNT/large"
    for index in 1 2 3 4 5; do
        seeded_bytes "1$index" "$((index * 3001))" >"$MNT/small/$index"
    done
    clrgc sync "$MNT"
    remember_files
}

# For files_are_intact.
remember_files() {
    DIGEST=$(tree_digest "$MNT")
}

# filled_volume CODE N K D [MIB]: a healthy volume with those files, left unmounted.
filled_volume() {
    make_volume "$1" "$2" "$3" "$4"
    mount_volume
    fill_volume "${5:-}"
    wait_healthy
    unmount_volume
}

files_are_intact() {
    [[ $(tree_digest "$MNT") == "$DIGEST" ]] || fail "the files differ"
}

fsck_is_clean() {
    fsck.clrgc -n "$(member_list)"
}

# fsck reads no shard's contents, so this adds a scrub. The volume is unmounted before and after.
nothing_is_left_to_mend() {
    fsck_is_clean
    mount_volume
    clrgc scrub "$MNT"
    (($(checksum_errors) == 0))
    unmount_volume
}

# Shows that those members, r of them, are not needed. Leaves the volume unmounted.
survives_without() {
    unmount_volume
    hide_members "$@"
    mount_volume ro
    files_are_intact
    unmount_volume
    return_members "$@"
}

# footprint DIRECTORY...: changes with any write beneath them, even of the same bytes.
footprint() {
    find "$@" -printf '%p %i %s %m %T@ %C@\n' | LC_ALL=C sort | cksum
}

# shards_of INDEX: the member's shard files, oldest stripe first.
shards_of() {
    find "${MEMBERS[$1]}" -path '*/shards-*' -type f | LC_ALL=C sort
}

# shard_for NODE [NTH]: that node's shard of the nth oldest stripe, on whichever member it is.
shard_for() {
    find "${MEMBERS[@]}" -path '*/shards-*' -type f -regex ".*\.0*$1" -printf '%f %p\n' |
        LC_ALL=C sort | sed -n "${2:-1}s/^[^ ]* //p"
}

# flip_byte FILE OFFSET
flip_byte() {
    local byte
    byte=$(od -An -tu1 -j "$2" -N1 "$1")
    printf %b "\\$(printf %03o $((byte ^ 16)))" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# spoil HOW FILE: flip, truncate, zero, overwrite or delete.
spoil() {
    local size
    size=$(stat -c %s "$2")
    # What follows a label in its file is never read.
    [[ $2 != */label?(.copy) ]] || size=$(od -An -tu4 -j12 -N4 "$2")
    case $1 in
    flip) flip_byte "$2" $((size / 2)) ;;
    truncate) truncate -s $((size / 2)) "$2" ;;
    zero) head -c "$size" /dev/zero >"$2" ;;
    overwrite) seeded_bytes 99 "$size" >"$2" ;;
    delete) rm "$2" ;;
    *) fail "no such damage: $1" ;;
    esac
}

# swap_files A B: exchanges their contents.
swap_files() {
    cp "$1" "$WORK/swapped"
    cat "$2" >"$1"
    cat "$WORK/swapped" >"$2"
}

# wait_member INDEX STATE
wait_member() {
    wait_status "any(.members[]; .path == \"${MEMBERS[$1]}\" and .state == \"$2\")"
}

checksum_errors() {
    status_of '[.members[].checksum_errors] | add'
}
