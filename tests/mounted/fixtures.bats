# Volumes that released formats wrote. Every later build must open them whole, and heal them.

load common
load events

holds_the_files() {
    "$SOURCE/tests/fixtures/describe" "$MNT" | diff - "$1/files.txt"
    [[ -e $1/snapshot.txt ]] || return 0
    "$SOURCE/tests/fixtures/describe" "$MNT/.clrgc-snapshots/first" | diff - "$1/snapshot.txt"
    status_is '.compression.saved_bytes > 0 and .reserved_bytes > 1048576'
    [[ $(lsattr "$MNT/text") == ------d-* ]]
}

# opens_and_heals FORMAT CODE INDEX...: those members are lost once it has healed.
opens_and_heals() {
    local fixture=$SOURCE/tests/fixtures/format-$1
    tar -C "$WORK" -xf "$fixture/$2.tar.xz"
    # shellcheck disable=SC2034 # common.bash reads it
    MEMBERS=("$WORK"/disk*)
    run -4 fsck.clrgc -n "$(member_list)"
    [[ $output == *"1 shards are missing"* ]]
    mount_volume ro
    holds_the_files "$fixture"
    unmount_volume
    mount_with_hook noatime
    wait_healthy
    wait_event repair-finished
    unmount_volume
    [[ $(grep -c format-migrated "$WORK/events") == $(($1 == 1)) ]]
    fsck.clrgc -n "$(member_list)"
    lose_members "${@:3}"
    mount_volume noatime
    holds_the_files "$fixture"
}

# bats test_tags=address
@test "a format-1 msr volume that crashed and lacks a shard opens whole, and heals" {
    opens_and_heals 1 msr 1 4
}

@test "a format-2 msr volume that crashed and lacks a large shard opens whole, and heals" {
    opens_and_heals 2 msr 1 4
}

@test "a format-2 rgc volume that crashed and lacks a large shard opens whole, and heals" {
    opens_and_heals 2 rgc 1 2 5 7
}

@test "a format-1 rgc volume that crashed and lacks a shard opens whole, and heals" {
    opens_and_heals 1 rgc 1 2 5 7
}
