# Members on real filesystems, in loop images. Load it after `common`.

# mount_image DIRECTORY TYPE SIZE: mounts a new filesystem, whose space returns when it is unmounted.
mount_image() {
    local image=$WORK/image
    truncate -s "$3" "$image"
    "mkfs.$2" -q "$image" >"$WORK/mkfs.out" 2>&1 || fail "$(<"$WORK/mkfs.out")" || return
    mount -o loop,X-mount.mkdir "$image" "$1" && rm "$image"
}

# make_image_members COUNT TYPE SIZE
make_image_members() {
    local member
    make_members "$1"
    for member in "${MEMBERS[@]}"; do
        mount_image "$member" "$2" "$3" || return
    done
}

# mount_tmpfs DIRECTORY SIZE
mount_tmpfs() {
    mount -t tmpfs -o "size=$2,X-mount.mkdir" tmpfs "$1"
}

# free_mib DIRECTORY
free_mib() {
    df -m --output=avail "$1" | tail -n 1 | tr -d ' '
}

# fill_up FILE: writes seeded_bytes 9 until write(2) is refused. What it accepted must then sync.
fill_up() {
    refused 'No space left' dd if=<(seeded_bytes 9 1T 2>/dev/null) of="$1" bs=1M iflag=fullblock &&
        sync "$1"
}

# holds_its_filling FILE SIZE
holds_its_filling() {
    seeded_bytes 9 "$2" | cmp - "$1"
}
