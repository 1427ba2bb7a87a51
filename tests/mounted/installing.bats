# What a new user does: build from a clone or a package, install, and mount from fstab.

load common
load sandbox

# Commits the tree as it is now to a new repository, and clones that to $WORK/clrgc.
clone_source() {
    local git=(git --git-dir="$WORK/origin" --work-tree="$SOURCE" -c user.name=test -c user.email=)
    git init -q --bare "$WORK/origin"
    "${git[@]}" -C "$SOURCE" add -A
    "${git[@]}" commit -qm snapshot
    git clone -q "file://$WORK/origin" "$WORK/clrgc"
}

live_from_fstab() {
    plug_in 1 2 3 4 5 6
    inside bash -euxo pipefail <<'END'
mkfs.clrgc --code msr /mnt/disk*
mkdir /srv/tank
echo '/mnt/disk* /srv/tank clrgc noatime,nofail,_netdev,x-systemd.after=/mnt/disk1 0 2' >>/etc/fstab
mount -a
mount -a
[[ $(findmnt -no FSTYPE /srv/tank) == fuse.clrgc ]]
cp -R /usr/include/linux /srv/tank
clrgc sync /srv/tank
END
    plug_in 3
    inside bash -euxo pipefail <<'END'
clrgc wait --timeout 60 /srv/tank
clrgc status --json /srv/tank | jq -e '.repair.rebuilt_bytes > 0'
strace -fe execve -o trace umount /srv/tank
grep -q umount.fuse.clrgc trace
fsck -t clrgc -A -T -a
fsck.clrgc '/mnt/disk*'
umount /mnt/disk1 /mnt/disk2
mount -t clrgc -r /mnt/disk3:/mnt/disk4:/mnt/disk5:/mnt/disk6 /srv/tank
diff -r /usr/include/linux /srv/tank/linux
[[ $(touch /srv/tank/new 2>&1) == *Read-only* ]]
umount /srv/tank
systemd-analyze verify clrgc-scrub@srv-tank.timer clrgc-scrub@srv-tank.service
END
}

@test "a fresh clone runs the quickstart, installs, and lives from an fstab line" {
    clone_source
    run -0 inside env TMPDIR="$WORK" CFLAGS="$(sized -O0 -O2)" clrgc/mount-helpers/quickstart
    [[ $output == *disk05*missing*healthy*"Reed-Solomon would read"*"files are identical"* ]]
    [[ $(ls "$WORK") != *quickstart* && -z $(git -C "$WORK/clrgc" status --porcelain) ]]
    install_build "$WORK/clrgc/build/quickstart"
    live_from_fstab
    inside make -s -C "$WORK/clrgc/build/quickstart" uninstall
    [[ -z $(find "$WORK/layers/usr/upper" ! -type d) ]]
}

@test "the Debian package builds from the tarball, passes lintian, and lives from an fstab line" {
    make -s -C "$CLRGC_BUILD" dist distdir="clrgc-test-$$"
    tar -C "$WORK" -xf "$CLRGC_BUILD/clrgc-test-$$.tar.gz"
    rm "$CLRGC_BUILD/clrgc-test-$$.tar.gz"
    cd "$WORK/clrgc-test-$$"
    DEB_BUILD_OPTIONS="nocheck noautodbgsym $(sized noopt '')" run -0 dpkg-buildpackage --no-sign
    run -0 lintian --fail-on error "$WORK"/*.changes
    inside dpkg --no-triggers -i "$WORK"/*.deb
    live_from_fstab
}
