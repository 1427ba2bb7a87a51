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
    [[ $output == *"msr (12,8,10)"*67%*"4 losses 3.33"*"rgc (12,8,9)"*33%*"4 losses 2.50"* ]]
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
