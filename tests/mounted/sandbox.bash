# A private mount namespace, in which a test installs clrgc and edits /etc/fstab while the machine
# stays as it was. /srv and /mnt are empty there.

setup() {
    common_setup
    unshare --mount sleep infinity 3>&- &
    SANDBOX=$!
    wait_for 10 grep -qx sleep "/proc/$SANDBOX/comm"
    # Copies of other tests' mounts would keep their daemons alive.
    drop_sandbox_mounts

    local directory
    for directory in /etc /usr /var/lib /var/log /var/cache; do
        mkdir -p "$WORK/layers$directory"/{upper,work}
        inside mount -t overlay overlay "$directory" -o "lowerdir=$directory" \
            -o "upperdir=$WORK/layers$directory/upper,workdir=$WORK/layers$directory/work"
    done
    for directory in /srv /mnt /run; do
        inside mount -t tmpfs -o mode=755 tmpfs "$directory"
    done
    inside truncate -s 0 /etc/fstab
}

teardown() {
    drop_sandbox_mounts
    kill "$SANDBOX"
    wait "$SANDBOX" || true
    common_teardown
}

# inside COMMAND...: runs it in the sandbox, where only an installed clrgc is on the path.
inside() {
    nsenter -t "$SANDBOX" -m env -C "$WORK" \
        PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$@"
}

drop_sandbox_mounts() {
    local target
    while read -r target; do
        inside umount -il "$(printf %b "$target")" || true
    done < <(inside findmnt -rno TARGET,FSTYPE | awk '$2 ~ /^fuse\./ { print $1 }' | tac)
}

# plug_in NUMBER...: mounts an empty disk at /mnt/diskNUMBER, in place of any that was there.
plug_in() {
    local number
    for number; do
        ! inside mountpoint -q "/mnt/disk$number" || inside umount -l "/mnt/disk$number"
        inside mount -t tmpfs -o size=256m,X-mount.mkdir tmpfs "/mnt/disk$number"
    done
}

# Installs the build under test, which has the default prefix.
install_build() {
    inside make -s -C "${1:-$CLRGC_BUILD}" install >"$WORK/install.log" 2>&1 ||
        fail "$(<"$WORK/install.log")"
}
