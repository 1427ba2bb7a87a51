#!/usr/bin/env bats
# Who may do what on a volume.

load common
load configurations

DENIED='Permission denied'
FORBIDDEN='Operation not permitted'

# as_user ID[,GROUP...] COMMAND...: runs it with ID for both user and group.
as_user() {
    local id=${1%%,*} groups=$1
    shift
    setpriv --reuid "$id" --regid "$id" --groups "$groups" --inh-caps -all "$@"
}

modes_scenario() {
    install -dm 755 -o 1001 -g 1001 home
    as_user 1001 sh -c 'umask 027 && echo secret >home/file'
    start_afresh
    [[ $(stat -c '%a %u %g' home/file) == '640 1001 1001' ]]
    [[ $(as_user 1002,1001 cat home/file) == secret ]]
    refused "$DENIED" as_user 1002 cat home/file
    refused "$DENIED" as_user 1002,1001 truncate -s 0 home/file
    refused "$DENIED" as_user 1002 rm -f home/file
    refused "$FORBIDDEN" as_user 1002 chmod 666 home/file
    refused "$FORBIDDEN" as_user 1001 chown 1002 home/file

    mkdir -m 1777 sticky
    as_user 1001 touch sticky/file
    refused "$FORBIDDEN" as_user 1002 rm -f sticky/file
    refused "$FORBIDDEN" as_user 1002 mv sticky/file sticky/taken
    as_user 1001 rm sticky/file

    setfattr -n trusted.hidden -v 1 home/file
    [[ $(getfattr -m - home/file) == *trusted.hidden* ]]
    [[ -z $(as_user 1001 getfattr -m - home/file) ]]
}

# bats test_tags=address
@test "mounted by root, a volume serves every user within their permissions" {
    in_configurations modes_scenario msr
}

set_id_scenario() {
    local change
    install -dm 2777 -g 1005 project
    as_user 1001 sh -c 'umask 022 && mkdir project/folder && touch project/file'
    [[ $(stat -c '%a %g' project/folder project/file | xargs) == '2755 1005 644 1005' ]]

    echo text >source
    for change in 'echo more >>program' ': >program' 'truncate -s 1 program' \
        'fallocate -l 1M program' 'dd if=/bin/true of=program conv=notrunc oflag=direct' \
        'cat source 1<>program'; do
        install -m 6777 /bin/true program
        as_user 1001 sh -c "$change"
        [[ $(stat -c %a program) == 777 ]]
    done

    # Nothing asks for its attributes between the write and the start.
    install -m 4777 /usr/bin/id program
    [[ $(as_user 1001 ./program -u) == 0 ]]
    [[ $(as_user 1001 sh -c 'echo >>program && ./program -u') == 1001 ]]
    chmod 4755 program
    as_user 1001 chown : program || true
    fallocate -l 1M program
    [[ $(stat -c %a program) == 4755 ]]
    setfattr -n security.capability -v 0x0100000200200000000000000000000000000000 source
    echo more >>source
    run ! getfattr -n security.capability source

    chmod 6755 program
    echo more >>program
    [[ $(stat -c %a program) == 6755 ]]
    chown 1001 program
    [[ $(stat -c %a program) == 755 ]]

    # An owner outside the file's group cannot keep the bit through an ACL.
    chgrp 1005 program
    chmod 2755 program
    as_user 1001,1005 setfacl -m u:1002:r program
    [[ $(stat -c %a program) == 2755 ]]
    as_user 1001 setfacl -m u:1003:r program
    [[ $(stat -c %a program) == 755 ]]
}

# bats test_tags=address
@test "set-id bits are inherited and dropped by the usual rules" {
    in_configurations set_id_scenario msr-degraded
    MOUNT_OPTIONS=writeback in_configurations set_id_scenario msr
}

acl_scenario() {
    mkdir -m 700 shared
    setfacl -m u:1001:rwx,d:u:1001:rwx,d:u:1002:r-x shared
    as_user 1001 sh -c 'umask 077 && mkdir shared/folder && echo text >shared/folder/file'
    start_afresh
    [[ $(stat -c %a shared shared/folder shared/folder/file | xargs) == '770 770 660' ]]
    refused "$DENIED" as_user 1002 ls shared
    setfacl -m u:1002:x shared
    [[ $(as_user 1002 cat shared/folder/file) == text ]]
    refused "$DENIED" as_user 1002 touch shared/folder/file

    chmod g= shared/folder/file
    [[ $(getfacl -c shared/folder/file) == *mask::---* ]]
    refused "$DENIED" as_user 1002 cat shared/folder/file
}

# bats test_tags=address
@test "ACLs grant access, pass to new files and follow chmod" {
    in_configurations acl_scenario rgc
}

# The build may lie where other users cannot reach it.
copy_programs() {
    install -dm 755 "$WORK/bin"
    install -m 755 "$CLRGC_BUILD"/mount-helpers/{clrgc,mkfs.clrgc,mount.clrgc,umount.fuse.clrgc} \
        "$WORK/bin"
    PATH=$WORK/bin:$PATH
}

outsider_scenario() {
    local member
    copy_programs
    chmod 777 .
    for member in "${MEMBERS[@]}"; do
        [[ ! -e $member ]] || refused "$DENIED" as_user 1001 cat "$member/label"
    done
    refused 'root' as_user 1001 clrgc compact "$MNT"
    refused 'root' as_user 1001 clrgc replace "$MNT" "${MEMBERS[1]}"
    clrgc compact "$MNT" >/dev/null
}

@test "other users can neither read the members nor change the volume" {
    in_configurations outsider_scenario msr
}

# Runs in a mount namespace of its own, where /dev/fuse is open to all as on most systems.
own_mount() {
    mount -t tmpfs tmpfs "$WORK/dev"
    mknod -m 666 "$WORK/dev/fuse" c 10 229
    mount --bind "$WORK/dev/fuse" /dev/fuse
    trap 'umount -il "$MNT" 2>/dev/null || true' EXIT

    as_user 65534 mkfs.clrgc --code msr "$WORK"/disk* >/dev/null
    as_user 65534 mount.clrgc "$WORK/disk*" "$MNT"
    [[ $(findmnt -no OPTIONS "$MNT") == *user_id=65534* ]]
    as_user 65534 cp /bin/sh "$MNT/file"
    refused "$DENIED" as_user 1001 ls "$MNT"
    as_user 65534 clrgc compact "$MNT" >/dev/null
    as_user 65534 fusermount3 -u "$MNT"

    rm -r "$WORK"/disk0[14]
    as_user 65534 mount.clrgc "$WORK/disk*" "$MNT"
    as_user 65534 cmp /bin/sh "$MNT/file"
    as_user 65534 umount.fuse.clrgc "$MNT"
    [[ -z $(findmnt -n "$MNT") ]]
}

@test "a plain user makes and mounts a volume of their own through fusermount3" {
    copy_programs
    make_members 6
    mkdir "$WORK/dev"
    chown 65534:65534 "${MEMBERS[@]}" "$MNT"
    export -f own_mount as_user refused fail
    cd /
    WORK=$WORK MNT=$MNT DENIED=$DENIED timeout 60 unshare --mount bash -exc own_mount
}
