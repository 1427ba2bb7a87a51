# The rest of mount(8), on an installed clrgc: remount, -N and the type fuse.clrgc.

load common
load sandbox

start() {
    install_build
    plug_in 1 2 3 4
    inside mkfs.clrgc --code msr /mnt/disk{1,2,3}
    inside mkdir /srv/tank
}

@test "remount,ro writes to no member, and rw goes on with open files and added members" {
    start
    inside bash -euxo pipefail <<'END'
mount -t fuse.clrgc /mnt/disk1:/mnt/disk2:/mnt/disk3 /srv/tank -o repair_rate=50M
clrgc add /srv/tank /mnt/disk4
cp -R /usr/include/linux /srv/tank
clrgc wait --timeout 60 /srv/tank
exec 7>/srv/tank/open 8</srv/tank/linux/fs.h
[[ $(mount -o remount,ro /srv/tank 2>&1) == *busy* ]]
echo still >&7
exec 7>&-
mount -o remount,ro /srv/tank
[[ $(findmnt -no OPTIONS /srv/tank) == ro,* && $(touch /srv/tank/new 2>&1) == *Read-only* ]]
clrgc status --json /srv/tank | jq -e '.options == "ro,repair_rate=50M" and all(.members[]; .state == "online")'
before=$(find /mnt -printf '%p %C@\n')
diff -r /usr/include/linux /srv/tank/linux
sleep 2
[[ $(find /mnt -printf '%p %C@\n') == "$before" ]]
mount -o remount,rw,noexec,spare_after=1h /srv/tank
cmp /usr/include/linux/fs.h - <&8
exec 8<&-
echo more >>/srv/tank/open
[[ $(findmnt -no OPTIONS /srv/tank) == rw,*noexec* ]]
clrgc status --json /srv/tank | jq -e '.options == "noexec,repair_rate=50M,spare_after=1h"'
for rule in noatime strictatime relatime; do
    mount -o "remount,$rule" /srv/tank
    mount -o remount,exec /srv/tank
    clrgc status --json /srv/tank | jq -e ".options | sub(\",?repair.*\"; \"\") == \"${rule/relatime/}\""
done
[[ $(mount -o remount,memory=100M /srv/tank 2>&1) == *'memory stays as it is'* ]]
umount /srv/tank
fsck.clrgc '/mnt/disk*'
END
}

@test "readers lose no request to remounts, which also work from fstab, degraded and after a crash" {
    start
    inside bash -euxo pipefail <<'END'
echo '/mnt/disk[1-3] /srv/tank/ clrgc nofail,ro,hook=/bin/true 0 2' >/etc/fstab
mount -o rw /srv/tank
head -c 8M /dev/urandom | tee expected >/srv/tank/file
sync /srv/tank/file
kill -KILL "$(clrgc status --json /srv/tank | jq .pid)"
umount -l /srv/tank /mnt/disk2
mount /srv/tank
readers=()
for _ in 1 2 3; do
    (set +x; while [[ ! -e stop ]]; do dd if=/srv/tank/file iflag=direct bs=64K status=none | cmp - expected; done) &
    readers+=($!)
done
for _ in 1 2 3 4 5; do
    mount -o remount,rw /srv/tank
    touch /srv/tank/new
    mount -o remount,ro /srv/tank
done
touch stop
for pid in "${readers[@]}"; do timeout 60 tail --pid "$pid" -s 0.1 -f /dev/null && wait "$pid"; done
mount -o remount,rw /srv/tank
[[ $(clrgc add /srv/tank /mnt/disk4) == *'/srv/tank clrgc nofail,ro,hook=/bin/true 0 2'* ]]
umount /srv/tank
END
}

@test "without an fstab line, the one that add prints has the options of the mount" {
    start
    inside mount -t clrgc '/mnt/disk[1-3]' /srv/tank -o noatime,nofail,hook=/bin/true
    [[ $(inside clrgc add /srv/tank /mnt/disk4) == *'/srv/tank clrgc nofail,noatime,hook=/bin/true 0 0' ]]
    inside grep -qx 'After=%i.mount' /usr/local/lib/systemd/system/clrgc-scrub@.service
}

@test "-N mounts and unmounts in another namespace" {
    start
    mount.clrgc -N "$SANDBOX" '/mnt/disk[1-3]' /srv/tank
    inside touch /srv/tank/file
    run ! findmnt /srv/tank
    umount.fuse.clrgc -N "/proc/$SANDBOX/ns/mnt" /srv/tank
    inside bash -euxo pipefail <<'END'
exec 7< <(exec unshare --mount sh -c 'echo $$ && exec sleep 60')
read -ru 7 other
trap 'kill $other' EXIT
mount -N "$other" -t clrgc '/mnt/disk[1-3]' /srv/tank
[[ -e /proc/$other/root/srv/tank/file && ! -e /srv/tank/file ]]
umount -N "$other" /srv/tank
[[ ! -e /proc/$other/root/srv/tank/file ]]
END
    refused 'cannot enter the mount namespace' mount.clrgc -N /none '/mnt/disk*' /srv/tank
}
