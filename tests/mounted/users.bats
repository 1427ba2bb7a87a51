# Who may do what, and what reaches syslog, umount(8) and systemd.

load common
load sandbox

# as USER COMMAND...
as() {
    inside setpriv --reuid "$1" --regid "$(id -g "$1")" --clear-groups "${@:2}"
}

@test "anyone may read the status of root's volume, but not change it" {
    install_build
    make_volume msr 4 2 3
    inside mount -t clrgc "$(member_list)" "$MNT"
    as nobody clrgc wait "$MNT"
    as nobody clrgc status "$MNT"
    as nobody clrgc sync "$MNT"
    local command
    for command in scrub compact "add $WORK" "remove ${MEMBERS[0]}" "replace ${MEMBERS[0]}" \
        "convert --code msr -k 3"; do
        read -ra words <<<"$command"
        run -2 as nobody clrgc "${words[0]}" "$MNT" "${words[@]:1}"
        [[ $output == *"only root and the user who mounted it"* ]]
    done
    run ! as nobody ls "${MEMBERS[0]}"
    run ! as nobody umount "$MNT"
    inside umount "$MNT"
}

make_volume_as_nobody() {
    install_build
    # As udev sets it up on Debian.
    inside mknod -m 666 /run/fuse c 10 229
    inside mount --bind /run/fuse /dev/fuse
    make_members 4
    chown nobody "${MEMBERS[@]}" "$MNT"
    as nobody mkfs.clrgc --code msr "${MEMBERS[@]}"
}

@test "a user mounts a volume of their own from fstab, and root can manage it" {
    make_volume_as_nobody
    echo "$(member_list) $MNT clrgc user,noauto 0 0" | inside tee -a /etc/fstab

    as nobody mount "$MNT"
    as nobody cp /etc/passwd "$MNT"
    as nobody clrgc scrub "$MNT"
    run -2 as daemon clrgc status "$MNT"
    inside clrgc compact "$MNT"
    inside umount "$MNT"

    as nobody mount.clrgc "$(member_list)" "$MNT"
    as nobody cmp /etc/passwd "$MNT/passwd"
    as nobody umount "$MNT"
    run ! inside findmnt "$MNT"

    as nobody mount.clrgc "$(member_list)" "$MNT"
    kill -TERM "$(as nobody clrgc status --json "$MNT" | jq .pid)"
    wait_for 30 is_unmounted_inside
}

is_unmounted_inside() {
    ! inside findmnt "$MNT"
}

@test "umount by an absolute path runs the helper, and utab is left as it was" {
    local mount target="$WORK/a b"
    install_build
    make_volume msr 4 2 3
    mkdir "$target"
    for mount in mount.clrgc "mount -t clrgc" "mount -t clrgc -o _netdev"; do
        # shellcheck disable=SC2086
        inside $mount "$(member_list)" "$target"
        [[ $mount != *_netdev ]] || inside findmnt -m -O _netdev "$target"
        inside strace -fe execve -o trace umount "$target"
        grep -q umount.fuse.clrgc "$WORK/trace"
        inside test ! -s /run/mount/utab
    done
}

# required_disks SOURCE: prints the disks without which systemd would not mount that fstab line.
required_disks() {
    rm -rf "$WORK/units"
    mkdir "$WORK/units"
    printf '%s nofail 0 0\n' "tmpfs /mnt/disk"{1,2,3}" tmpfs" "$1 /srv clrgc" | inside tee /etc/fstab >/dev/null
    inside /lib/systemd/system-generators/systemd-fstab-generator "$WORK"/units{,,}
    inside env SYSTEMD_LOG_LEVEL=debug SYSTEMD_UNIT_PATH="$WORK/units:" systemd-analyze verify --man=no srv.mount 2>&1 |
        grep -oP '^\s+Requires: \Kmnt-\S+' | sort -u
}

@test "systemd requires no disk for the list that mkfs prints" {
    local list
    install_build
    plug_in 1 2 3
    inside mkdir /mnt/disk{1,2,3}/data
    list=$(inside mkfs.clrgc --code msr /mnt/disk{1,2,3}/data | awk '$1 == "mount.clrgc" { print $2 }')
    [[ $(required_disks "${list#:}") == mnt-disk1.mount ]]
    [[ -z $(required_disks "$list") ]]
    inside mount -a
    inside mount -a
    [[ $(inside findmnt -rno SOURCE -t fuse.clrgc) == "$list" ]]
    inside umount /srv
}

@test "a user's volume stays theirs when root mounts it, writes, and replaces a mirror" {
    local mirror
    make_volume_as_nobody
    seeded_bytes 1 6M >"$WORK/original"
    mirror=$(mirror_indices | head -1)
    rm "${MEMBERS[$(mirror_indices | tail -1)]}"/meta.*
    swap_members "$mirror"
    chown nobody "${MEMBERS[mirror]}"

    inside mount.clrgc "$(member_list)" "$MNT"
    inside install -m 644 "$WORK/original" "$MNT/by root"
    inside clrgc sync "$MNT"
    inside clrgc wait --timeout 60 "$MNT"
    inside umount.fuse.clrgc "$MNT"
    diff /dev/null <(find "${MEMBERS[@]}" ! -user nobody)

    as nobody mount.clrgc "$(member_list)" "$MNT"
    as nobody cmp "$WORK/original" "$MNT/by root"
    as nobody cp "$WORK/original" "$MNT/by the user"
    as nobody rm -f "$MNT/by root"
    as nobody clrgc sync "$MNT"
    as nobody clrgc wait --timeout 60 "$MNT"
    as nobody umount.fuse.clrgc "$MNT"
    as nobody fsck.clrgc -n "$(member_list)"
}

@test "events reach syslog" {
    install_build
    make_volume msr 4 2 3
    # A /dev with a log socket of our own.
    inside bash -ec 'mkdir /run/dev; cp -a /dev/{null,fuse,urandom} /run/dev; mount --bind /run/dev /dev'
    inside timeout 30 socat -u -T 1 UNIX-RECVFROM:/dev/log "CREATE:$WORK/syslog" 3>&- &
    wait_for 10 inside test -S /dev/log
    hide_members 2
    inside mount -t clrgc "$(member_list)" "$MNT"
    wait $!
    grep -E "^<27>.* clrgc\[[0-9]+\]: $MNT: member-lost: ${MEMBERS[2]}" "$WORK/syslog"
    inside umount "$MNT"
}
