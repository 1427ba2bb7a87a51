# Losing members, and rebuilding them.

load common
load workload

# Among the r members that go are all mirrors but one.
lose_r_members() {
    make_volume "$@"
    mount_volume
    put_sample "$(sized 24M 1G)"
    local -a mirrors
    mapfile -t mirrors < <(mirror_indices)
    ((${#mirrors[@]} == $2 - $3 + 1))
    survives_loss_of "${mirrors[@]:1}"
    status_is '.state == "degraded" and .can_lose == 0'

    seeded_bytes 2 5M >"$MNT/written degraded"
    remount_volume
    seeded_bytes 2 5M | cmp - "$MNT/written degraded"
}

# bats test_tags=address,thread
@test "rgc (12,8,9) reads and writes with four members gone" {
    lose_r_members rgc 12 8 9
}

@test "msr (6,4,5) reads and writes with two members gone" {
    lose_r_members msr 6 4 5
}

@test "msr (12,8,10) reads and writes with four members gone" {
    lose_r_members msr 12 8 10
}

swap_under_load() {
    make_volume "$@"
    mount_volume
    put_sample "$(sized 24M 1G)"
    start_workload
    swap_members 0
    wait_status '.repair.rebuilt_bytes > 0'
    stop_workload
    wait_healthy
    # shellcheck disable=SC2046 # one index a word
    survives_loss_of $(seq $(($2 - $3)))
}

@test "rgc (12,8,9) refills a swapped member by itself, and applications see no error" {
    swap_under_load rgc 12 8 9
}

# bats test_tags=address,thread
@test "msr (6,4,5) refills a swapped member by itself, and applications see no error" {
    swap_under_load msr 6 4 5
}

@test "msr (12,8,10) refills a swapped member by itself, and applications see no error" {
    swap_under_load msr 12 8 10
}

@test "an idle daemon notices a lost member with no command" {
    make_volume msr 4 2 3
    mount_volume
    wait_healthy
    lose_members 2
    wait_status '.state == "degraded" and .members[2].state == "missing"'
}

@test "noautoreplace leaves an empty directory alone until clrgc replace" {
    make_volume msr 4 2 3
    mount_volume noautoreplace
    put_sample 4M
    swap_members 1
    run -1 clrgc wait --timeout 1 "$MNT"
    [[ -z $(ls -A "${MEMBERS[1]}") ]]
    clrgc replace "$MNT" "${MEMBERS[1]}/"
    wait_healthy
    survives_loss_of 0 2
}

lacks_shard() {
    [[ -z $(find "${MEMBERS[0]}" -name "$1") ]]
}

@test "a rebuild takes the stripes that are being read first" {
    local shards last
    make_members 4 64m
    make_volume msr 4 2 3
    mount_volume
    seeded_bytes 1 40M >"$MNT/idle"
    seeded_bytes 2 8M >"$MNT/busy"
    unmount_volume
    mapfile -t shards < <(find "${MEMBERS[0]}" -path '*/shards-*' -type f -printf '%f\n' | sort)
    # Nodes 0 and 1 hold the data, so reading this stripe takes decoding.
    last=$(printf '%s\n' "${shards[@]}" | grep '\.0[01]$' | tail -n 1)
    rm -r "${MEMBERS[0]:?}"/*

    mount_volume repair_rate=2M
    wait_status '.repair.rebuilt_bytes > 0'
    while lacks_shard "$last"; do
        dd if="$MNT/busy" bs=1M iflag=direct status=none | cmp - <(seeded_bytes 2 8M)
        ((SECONDS < 60))
    done
    lacks_shard "${shards[18]}"
}
