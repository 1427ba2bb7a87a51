load common

# refuses WORDS ARGUMENT...: mkfs fails with those words, and changes nothing.
refuses() {
    local words=$1 before
    shift
    before=$(tree_digest "$WORK")
    run -1 mkfs.clrgc "$@"
    [[ $output == *"$words"* ]] || fail "'$words' is not in: $output"
    [[ $(tree_digest "$WORK") == "$before" ]]
}

# bats test_tags=address
@test "mkfs refuses a directory that is not empty, even with --force" {
    make_members 4
    echo precious >"${MEMBERS[3]}/file"
    refuses "${MEMBERS[3]}" --code msr "${MEMBERS[@]}"
    refuses "${MEMBERS[3]}" --code msr --force "${MEMBERS[@]}"
}

# bats test_tags=address
@test "mkfs refuses a directory that is absent, given twice or inside another" {
    make_members 3
    ln -s disk00 "$WORK/alias"
    refuses "$WORK/absent" --code msr "${MEMBERS[@]}" "$WORK/absent"
    refuses "${MEMBERS[0]}" --code msr "${MEMBERS[@]}" "${MEMBERS[0]}/"
    refuses "$WORK/alias" --code msr "${MEMBERS[@]}" "$WORK/alias"
    mkdir "${MEMBERS[1]}/inner"
    refuses "${MEMBERS[1]}" --code msr "${MEMBERS[@]}" "${MEMBERS[1]}/inner"
}

# bats test_tags=address
@test "mkfs refuses what is past a limit, and shows the nearest possible layout" {
    make_members 6
    refuses "-n 6 -k 4 -d 5" --code msr -k 4 -d 6 "${MEMBERS[@]}"
    refuses "no rgc layout fits 6" --code rgc "${MEMBERS[@]}"
    refuses 63 --code msr --label "$(printf %064d 0)" "${MEMBERS[@]}"
    refuses "at most 64 members" --code msr "$WORK"/{1..65}
    run -2 mkfs.clrgc --code raid "${MEMBERS[@]}"
    run -2 mkfs.clrgc --code msr -k 4x "${MEMBERS[@]}"
}

# bats test_tags=address
@test "--force erases an old volume, but not a mounted one" {
    make_volume msr 4 2 3
    refuses --force --code msr "${MEMBERS[@]}"
    mount_volume
    echo old >"$MNT/file"
    run -1 mkfs.clrgc --code msr --force "${MEMBERS[@]}"
    remount_volume
    [[ $(<"$MNT/file") == old ]]
    unmount_volume
    mkfs.clrgc --code msr -k 3 --force --label second "${MEMBERS[@]}"
    mount_volume
    [[ -z $(ls -A "$MNT") ]]
    status_is '.label == "second" and .code.k == 3'
}

# bats test_tags=address
@test "without --code, mkfs compares the layouts and gives commands that work" {
    make_members 12
    refuses "choose a layout with --code" "${MEMBERS[@]}"
    [[ $output == *"msr (12,8,10)"*6[3-7]%*"4 losses 3.33"*"rgc (12,8,9)"*3[1-3]%*"4 losses 2.50"* ]]
    eval "$(grep -m1 '^  mkfs.clrgc' <<<"$output")"
    mount_volume
    status_is '.code == {name: "msr", n: 12, k: 8, d: 10, alpha: 81, beta: 27}'
}

@test "--dry-run changes nothing, and mkfs warns only of members that are no disks of their own" {
    make_members 3 64m
    run -0 mkfs.clrgc --code msr --dry-run "${MEMBERS[@]}"
    [[ $output == *"msr (3,2,2)"* && $output != *warning* ]]
    make_members 1
    run -0 mkfs.clrgc --code msr --dry-run "${MEMBERS[@]}"
    [[ $output == *"warning: ${MEMBERS[3]} lies on the filesystem beneath"* && $output != *share* ]]
    make_members 1
    run -0 mkfs.clrgc --code msr --dry-run "${MEMBERS[@]}"
    [[ $output == *"warning: ${MEMBERS[3]} and ${MEMBERS[4]} share a device"* ]]
    [[ -z $(find "${MEMBERS[@]}" -mindepth 1) ]]
}

@test "on unequal disks mkfs gives the true share, and recommends the layout that holds most" {
    local size
    for size in 341 313 519 714 238 531; do make_members 1 "${size}m"; done
    run -0 mkfs.clrgc --dry-run "${MEMBERS[@]}"
    [[ ${lines[1]} == "msr (5,3,4)"*" 4"?%*"2 losses"* && ${lines[2]} == "msr (6,4,5)"*" 3"?%* ]]
    run -0 mkfs.clrgc --code msr "${MEMBERS[@]}"
    [[ $output == *"-n 5 -k 3 -d 4 survives as many losses, and holds 1.2 GiB instead"* ]]
}

@test "mkfs recommends a regenerating layout for 24 disks, and warns that two turn read-only" {
    make_members 24
    run -0 mkfs.clrgc --dry-run "${MEMBERS[@]}"
    [[ ${lines[1]} == "msr (20,16,17)"*"4 losses 8.50 (Reed-Solomon: 16)" ]]
    run -0 mkfs.clrgc --code msr "${MEMBERS[@]:0:2}"
    [[ $output == *"warning: with two members, one loss makes the volume read-only"* ]]
}

# bats test_tags=address
@test "mkfs takes globs, lists and short flags, and says what to do with a device or a used disk" {
    make_members 5
    mknod "$WORK/device" b 7 255
    run -1 mkfs.clrgc --code msr "${MEMBERS[@]}" "$WORK/device"
    [[ $output == *"make a filesystem on it"* ]]
    touch "${MEMBERS[4]}/precious"
    refuses "make an empty directory in it" --code msr "${MEMBERS[@]}"
    rm "${MEMBERS[4]}/precious"
    refuses "no directory matches" --code msr "$WORK/none*"
    refused "did you mean '--label'" mkfs.clrgc --lable x "${MEMBERS[@]}"
    mkfs.clrgc --code MSR "$WORK/disk*"
    mkfs.clrgc --code Msr -f -L tank "${MEMBERS[0]}:$WORK/disk0[12]" --metadata "$WORK/disk0[34]"
    mount_volume
    status_is '.label == "tank" and .code.n == 3 and [.members[].metadata] == [false, false, false, true, true]'
}
