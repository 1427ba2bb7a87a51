# Growing, shrinking and re-coding a mounted volume.

load common
load workload

# bats test_tags=address,thread
@test "msr (4,2,3) grows to six members and converts to (6,4,5) under load" {
    make_volume msr 4 2 3
    mount_volume
    put_sample "$(sized 24M 1G)"
    start_workload
    make_members 2
    clrgc add "$MNT" "${MEMBERS[4]}"
    run -0 clrgc add "$MNT" "${MEMBERS[5]}"
    [[ $output == *"$(member_list) $MNT clrgc defaults 0 0"* ]]
    clrgc convert "$MNT" --code msr
    wait_status '.tasks.convert.active | not' "$(sized 60 600)"
    stop_workload
    wait_healthy
    status_is '.code | [.n, .k, .d] == [6, 4, 5]'
    survives_loss_of 0 1
}

@test "rgc (12,8,9) converts to msr (12,8,9) under load, and the space used halves" {
    local before
    make_volume rgc 12 8 9
    mount_volume
    put_sample "$(sized 48M 1G)"
    before=$(shard_bytes)
    start_workload
    clrgc convert "$MNT" --code msr -d 9
    wait_status '.tasks.convert.active | not' "$(sized 60 600)"
    stop_workload
    rm "$MNT/workload"
    wait_healthy
    clrgc compact "$MNT"
    at_most "$(shard_bytes)" 0.55 "$before" "space taken, over that before"
    survives_loss_of 0 3 6 9
}

@test "members of sizes 1, 1, 1, 1, 2, 2, 2 and 2 hold 85% of two thirds of their space" {
    local unit stored
    unit=$(sized 64 1024)
    make_members 4 "${unit}m"
    make_members 4 "$((2 * unit))m"
    make_volume msr 6 4 5
    mount_volume
    start_workload 4m
    seeded_bytes 1 "$((4 * unit))M" >"$MNT/first"
    stop_workload
    run -1 dd if=/dev/zero of="$MNT/rest" bs=1M oflag=direct
    [[ $output == *"No space left"* ]]
    clrgc compact "$MNT"
    run -1 dd if=/dev/zero of="$MNT/rest" bs=1M oflag=direct,append conv=notrunc
    remount_volume
    stored=$(cat "$MNT"/* | wc -c)
    at_most $((8 * unit * 1048576 - stored)) 0.15 $((8 * unit * 1048576)) "share left unused"
    seeded_bytes 1 "$((4 * unit))M" | cmp - "$MNT/first"
}

# bats test_tags=address,thread
@test "with eight members for n = 6, a lost one heals by itself and two more can go" {
    make_members 8
    make_volume msr 6 4 5
    mount_volume spare_after=500ms
    put_sample "$(sized 48M 1G)"
    start_workload
    lose_members 3
    wait_status '.members[3].spared' "$(sized 60 600)"
    stop_workload
    wait_healthy
    survives_loss_of 0 4
}

@test "remove drains a member, and refuses when too few would remain" {
    make_members 5
    make_volume msr 4 2 3
    mount_volume
    put_sample 24M
    run -0 clrgc remove "$MNT" "${MEMBERS[4]}"
    [[ $output == *"${MEMBERS[3]} $MNT clrgc defaults 0 0"* ]]
    wait_healthy
    status_is '.members | length == 4'
    run -2 clrgc remove "$MNT" "${MEMBERS[3]}"
    [[ $output == *members* ]]
    survives_loss_of 4 0 1
}

@test "replace copies a member that works, and redundancy never drops" {
    make_volume msr 4 2 3
    mount_volume
    put_sample 24M
    make_members 1
    clrgc replace "$MNT" "${MEMBERS[0]}" "${MEMBERS[4]}"
    until status_is '.settled'; do
        status_is '.can_lose == 2'
        ((SECONDS < 120))
    done
    status_is "[.members[].path] | length == 4 and index(\"${MEMBERS[4]}\") != null"
    survives_loss_of 0 1 2
}

@test "add refuses a directory that is in use or inside the volume" {
    make_volume msr 4 2 3
    mount_volume
    mkdir "$MNT/inner" "$WORK/used"
    touch "$WORK/used/file"
    ln -s "$MNT/inner" "$WORK/link"
    run -2 clrgc add "$MNT" "$WORK/link"
    [[ $output == *"inside the volume"* ]]
    run -2 clrgc add "$MNT" "$WORK/used"
    [[ $output == *"$WORK/used"*empty* && $(ls "$WORK/used") == file ]]
    run -2 clrgc add "$MNT" "${MEMBERS[0]}"
    run -2 clrgc convert "$MNT" --code msr -n 6
    [[ $output == *"nearest possible is msr (4,2,3)"* ]]
    status_is '.members | length == 4'
}
