#!/usr/bin/env bats
# When written bytes reach the daemon and the members: by default, with fsync=file and with writeback.

load common
load damage

# bats test_tags=address,thread
@test "with writeback, unmounting and clrgc sync keep the bytes and times of open files" {
    local file before
    make_volume msr 3 2 2
    mount_volume writeback
    exec {file}>"$MNT/open"
    seq 1000 >&"$file"
    clrgc sync "$MNT"
    kill_daemon
    exec {file}>&-

    mount_volume writeback,fsync=file
    cmp "$MNT/open" <(seq 1000)
    seeded_bytes 1 3M >"$MNT/plain"
    cp -a /usr/bin/env "$MNT/dated"
    before=$(stat -c '%s %y %z' "$MNT"/*)
    remount_volume
    [[ $(stat -c '%s %y %z' "$MNT"/*) == "$before" ]]
    cmp "$MNT/plain" <(seeded_bytes 1 3M)
    unmount_volume
    fsck_is_clean
}

@test "with writeback, SIGTERM keeps what was written to open files, also when the mount is detached" {
    local detach writer
    make_volume msr 3 2 2
    for detach in : 'umount -il'; do
        mount_volume writeback
        rm -f "$MNT/open"
        perl -e 'open my $file, ">", $ARGV[0] or die; syswrite $file, "text" or die;
            mkdir $ARGV[1]; sleep 120' "$MNT/open" "$WORK/ready" 3>&- &
        writer=$!
        wait_for 30 rmdir "$WORK/ready"
        $detach "$MNT"
        kill -TERM "$DAEMON"
        wait_for 60 has_exited "$DAEMON"
        kill "$writer"
        mount_volume
        [[ $(cat "$MNT/open") == text ]]
        unmount_volume
    done
}

@test "with writeback, SEEK_DATA finds the bytes that only the kernel has" {
    make_volume msr 3 2 2
    mount_volume writeback
    truncate -s 10M "$MNT/sparse"
    # Any close would write them back.
    perl -e 'open my $file, "+<", $ARGV[0] or die; syswrite $file, "text" or die;
        exit(sysseek($file, 0, 3) ne "0 but true")' "$MNT/sparse"
}

@test "with writeback, a full volume says so by fsync at the latest, and can still delete" {
    make_members 3 16m
    make_volume msr 3 2 2
    mount_volume writeback
    refused 'No space left' dd if=/dev/urandom of="$MNT/large" bs=1M count=64 conv=fsync
    # The kernel tells the next syncfs of it too.
    sync -f "$MNT" || true
    rm "$MNT/large"
    seeded_bytes 1 1M | dd of="$MNT/small" conv=fsync status=none
    remount_volume
    cmp "$MNT/small" <(seeded_bytes 1 1M)
}

@test "with fsync=file, a full volume refuses the write and keeps all that it took" {
    local size
    make_members 3 16m
    make_volume msr 3 2 2
    seeded_bytes 1 64M >"$WORK/source"
    mount_volume fsync=file
    echo text | dd of="$MNT/synced" conv=fsync status=none
    refused 'No space left' dd if="$WORK/source" of="$MNT/large" bs=10000
    size=$(stat -c %s "$MNT/large")
    sync "$MNT/large"
    kill_daemon
    mount_volume fsync=file
    cmp "$MNT/large" <(head -c "$size" "$WORK/source")
    ((size > 16 << 20))
    rm "$MNT/large"
    unmount_volume
    fsck_is_clean
}

@test "fsync takes only volume or file" {
    make_volume msr 3 2 2
    refused 'it takes volume or file' mount.clrgc "$(member_list)" "$MNT" -o fsync=folder
    mount_volume fsync=file,fsync=volume
    echo text >"$MNT/other"
    sync "$MNT"
    kill_daemon
    mount_volume
    [[ $(cat "$MNT/other") == text ]]
}
