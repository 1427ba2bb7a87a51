# The flags of chattr, access times, and what overlayfs and fallocate need of a volume.

load common
load disks

setup() {
    common_setup
    make_members 3 64m
    make_volume msr 3 2 2
}

# forbidden COMMAND...: each is a line of bash.
forbidden() {
    local command
    for command; do refused 'not permitted' bash -c "$command" || return; done
}

atime_of() {
    stat -c %x "$MNT/file"
}

# bats test_tags=address,thread
@test "an immutable file or directory cannot be changed, by root either, also after a remount" {
    mount_volume
    mkdir "$MNT/folder"
    echo kept | tee "$MNT/file" "$MNT/other" >"$MNT/folder/inner"
    chattr +i "$MNT/file" "$MNT/folder"
    remount_volume
    cd "$MNT"
    [[ $(lsattr file) == ----i-* ]]
    forbidden 'echo x >file' 'echo x >>file' 'dd if=other of=file conv=notrunc' 'rm file' 'mv file x' \
        'mv other file' 'ln file x' 'chmod 600 file' 'touch file' 'setfattr -n user.a file' \
        'fallocate -l 1M file' 'fallocate -pl 1 file' 'xfs_io -c "copy_range other" file; false' \
        'touch folder/x' 'rm folder/inner' 'mv folder/inner x' 'mv other folder' 'xfs_io -T -c stat folder'
    forbidden 'xfs_io -c "mmap 0 5" -c "mwrite 0 5" -c fsync file'
    wait_for 10 grep -qx kept file
    echo changed >folder/inner
    chattr -i file folder
    rm -r file folder
}

# bats test_tags=address
@test "an append-only file only grows, and such a directory only gains names" {
    mount_volume
    cd "$MNT"
    mkdir folder
    echo one >file
    xfs_io -r -c 'chattr +a' file folder
    echo two >>file
    touch file folder/inner
    forbidden 'echo x >file' 'echo x | dd of=file conv=notrunc' 'truncate -s 1 file' 'rm file' \
        'touch -d yesterday file' 'fallocate -pl 1 file' 'rm folder/inner' 'mv folder/inner x'
    cd /
    remount_volume writeback
    echo three >>"$MNT/file"
    sync "$MNT/file"
    forbidden "rm $MNT/file"
    [[ $(xargs <"$MNT/file") == 'one two three' ]]
}

@test "flags are for the owner, two of them for root, and a rollback brings them back" {
    mount_volume
    install -o nobody -d "$MNT/folder"
    runuser -u nobody -- chattr +Ad "$MNT/folder"
    forbidden "runuser -u nobody -- chattr +i $MNT/folder" "runuser -u nobody -- chattr +d $MNT"
    refused 'not supported' chattr +c "$MNT/folder"
    touch "$MNT/folder/heir"
    clrgc snapshot create "$MNT" before
    chattr +i -d "$MNT/folder/heir"
    [[ $(clrgc snapshot diff "$MNT" before) == $'M\t/folder/heir' ]]
    clrgc snapshot rollback "$MNT" before
    [[ $(lsattr "$MNT/folder/heir") == ------dA-* ]]
    rm "$MNT/folder/heir"
}

@test "O_NOATIME and chattr +A leave atime alone, and strictatime sets it at every open that reads" {
    local before
    mount_volume
    echo bytes >"$MNT/file"
    touch -ad yesterday "$MNT/file"
    before=$(atime_of)
    dd if="$MNT/file" iflag=noatime status=none
    chattr +A "$MNT/file"
    dd if="$MNT/file" iflag=direct status=none
    [[ $(atime_of) == "$before" ]]
    chattr -A "$MNT/file"
    remount_volume strictatime
    [[ $(findmnt -no OPTIONS "$MNT") != *atime* ]]
    for _ in 1 2 3; do
        cat "$MNT/file"
        [[ $(atime_of) > $before ]]
        before=$(atime_of)
    done
}

@test "a volume is the upper layer of an overlay" {
    mount_volume
    mkdir -p "$MNT"/{lower/folder,upper,work} "$WORK/merged"
    echo a | tee "$MNT"/lower/{file,gone} >"$MNT/lower/folder/inner"
    mount -t overlay overlay -o "lowerdir=$MNT/lower,upperdir=$MNT/upper,workdir=$MNT/work" "$WORK/merged"
    mv "$WORK"/merged/{file,moved}
    echo b >>"$WORK/merged/moved"
    rm -r "$WORK"/merged/{gone,folder}
    mkdir "$WORK/merged/folder"
    [[ $(cd "$WORK/merged" && find . | sort | xargs) == '. ./folder ./moved' ]]
    [[ $(xargs <"$WORK/merged/moved") == 'a b' && $(<"$MNT/lower/file") == a ]]
    umount "$WORK/merged"
}

@test "what fallocate has granted can be written on a full volume, degraded and after a crash" {
    mount_volume
    refused 'No space left' fallocate -l 300M "$MNT/file"
    fallocate -l 60M "$MNT/file"
    refused 'No space left' fallocate -l 60M "$MNT/second"
    [[ $(clrgc status "$MNT") == *"MiB is set aside by fallocate"* ]]
    fill_up "$MNT/filling"
    kill_daemon
    mount_volume
    umount -l "${MEMBERS[1]}"
    seeded_bytes 1 60M | dd of="$MNT/file" bs=1M iflag=fullblock conv=notrunc,fsync
    remount_volume
    seeded_bytes 1 60M | cmp - "$MNT/file"
    status_is '.reserved_bytes == 0'
}

@test "a set-group-ID bit that grants nothing goes when an outsider writes, and stays for the group" {
    local command
    mount_volume
    cd "$MNT"
    for command in 'fallocate -l 1M file' 'echo x >>file'; do
        install -m 2666 /dev/null file
        runuser -u nobody -g root -- bash -c "$command"
        [[ $(stat -c %a file) == 2666 ]]
        runuser -u nobody -- bash -c "$command"
        [[ $(stat -c %a file) == 666 ]]
    done
}
