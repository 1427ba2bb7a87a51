# A mount of a private GlusterFS volume. Load it after `common` and `disks`.

# Gluster takes no brick on 127.0.0.0/8. This address exists only in the server's namespace.
GLUSTER_ADDRESS=192.0.2.1

# mount_gluster DIRECTORY BRICK_SIZE: it holds twice that size, on three bricks.
mount_gluster() {
    local folder=$WORK/gluster brick
    for brick in "$folder"/disk{0..2}; do mount_image "$brick" ext4 "$2"; done
    unshare --net --mount --uts --pid --mount-proc --kill-child \
        "$SOURCE/tests/mounted/helpers/gluster-server" "$folder" "$GLUSTER_ADDRESS" \
        "$folder"/disk{0..2}/brick &>"$folder/server.log" 3>&- &
    GLUSTER=$!
    wait_for 120 test -e "$folder/ready" || fail "$(<"$folder/server.log")"

    mkdir "$1"
    nsenter -t "$GLUSTER" --net --uts glusterfs --no-daemon --log-file="$folder/client.log" \
        --volfile-server="$GLUSTER_ADDRESS" --volfile-id=test "$1" 3>&- &
    DAEMONS+=("$!")
    wait_for 60 mountpoint -q "$1" || fail "$(<"$folder/client.log")"
}

# For teardown, once nothing uses the mount.
stop_gluster() {
    [[ -z ${GLUSTER:-} ]] || { kill -KILL "$GLUSTER" && wait "$GLUSTER"; } 2>/dev/null || true
}
