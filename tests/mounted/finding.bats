# Finding volumes: list, scan, labels and ids. Only the sandbox's own volumes are in sight.

load common
load sandbox

# Two volumes of three disks, with their members at different depths.
make_two() {
    install_build
    plug_in 1 2 3 4 5 6
    inside bash -euo pipefail <<'END'
mkdir /srv/tank /srv/pond /mnt/disk{4,5,6}/deep{,/er}
mkfs.clrgc --code MSR -L tank '/mnt/disk[12]:/mnt/disk3'
mkfs.clrgc --code msr -L 'my pond' /mnt/disk[4-6]/deep/er
END
}

@test "volumes are found, mounted from fstab and named by label, id or any path inside" {
    make_two
    inside bash -euxo pipefail <<'END'
[[ $(clrgc list) == 'No volume is mounted'* && $(clrgc list --json) == '[]' ]]
id=$(clrgc scan --json | jq -r '.[] | select(.label == "my pond").id')
printf '%s\n' ':LABEL=tank /srv/tank clrgc nofail 0 2' ":UUID=$id /srv/pond clrgc defaults" >/etc/fstab
mount -a
mount -a
mkdir /srv/tank/folder /srv/part
mount --bind /srv/tank/folder /srv/part
[[ $(clrgc list) == *tank*healthy*'msr (3,2,2)'*/srv/tank*'my pond'*/srv/pond ]]
for word in tank LABEL=tank /srv/tank/folder /srv/part; do
    clrgc status --json $word | jq -e '.mountpoint == "/srv/tank"'
done
(cd /srv/pond && clrgc status --json . | jq -e ".id == \"$id\"")
clrgc sync "UUID=${id^^}"
clrgc sync "$id"
[[ $(clrgc sync tnak 2>&1) == *"did you mean 'tank'"* ]]
mkdir /srv/pond/tank
[[ $(cd /srv/pond && clrgc sync tank 2>&1) == *'may mean the volume at /srv/pond or that at /srv/tank'* ]]
[[ $(clrgc scan /mnt/disk1) == 'tank, id '*'3 of 3 members, mounted at /srv/tank'* ]]

pid=$(clrgc status --json tank | jq .pid)
kill -STOP "$pid"
clrgc status --timeout 1 >all || (($? == 2))
kill -CONT "$pid"
[[ $(<all) == *'/srv/tank does not answer'*'my pond'*healthy* ]]
umount -c /srv/part
umount /srv/tank /srv/pond
fsck.clrgc LABEL=tank
eval "$(clrgc scan /mnt/disk4 | sed -n 's|^  \(mount.clrgc.*\)MOUNTPOINT|\1/srv/pond|p')"
rmdir /srv/pond/tank
END
}

@test "a line with a label follows disks that are added, moved and swapped" {
    make_two
    plug_in 7
    inside bash -euxo pipefail <<'END'
echo ':LABEL=tank /srv/tank clrgc nofail' >/etc/fstab
mount /srv/tank
cp -R /usr/include/linux /srv/tank
[[ $(clrgc add tank /mnt/disk7) == *'its fstab line stays as it is'* ]]
clrgc wait --timeout 60 tank
umount /srv/tank /mnt/disk2
mount --mkdir --move /mnt/disk7 /srv/elsewhere
[[ $(clrgc scan) == *'3 of 4 members'*'not found; was at /mnt/disk2'* ]]
mount /srv/tank
mount -t tmpfs -o size=256m tmpfs /mnt/disk2
clrgc wait --timeout 60 tank
clrgc status --json tank | jq -e '[.members[].state] == [range(4) | "online"]'
diff -r /usr/include/linux /srv/tank/linux
END
}

@test "a label that two volumes have is refused, and one that another user has planted does not count" {
    make_two
    inside bash -euxo pipefail <<'END'
install -o nobody -d /srv/{a,b,c}
runuser -u nobody -- mkfs.clrgc --code msr -L tank /srv/{a,b,c}
mount.clrgc LABEL=tank /srv/tank
clrgc status --json tank | jq -e '.members[0].path == "/mnt/disk1"'
umount /srv/tank
chown -R root /srv/{a,b,c}
[[ $(mount.clrgc LABEL=tank /srv/tank 2>&1) == *'two volumes have LABEL=tank: use UUID='* ]]
[[ $(mount.clrgc LABEL=none /srv/tank 2>&1) == *'no volume has LABEL=none'*'clrgc scan'* ]]
END
}

@test "a glob that spans two volumes names both" {
    make_two
    inside bash -euxo pipefail <<'END'
said=$(mount.clrgc '/mnt/disk[1-3]:/mnt/disk[45]/deep/er' /srv/tank 2>&1)
[[ $said == *"took the volume that most directories belong to: 'tank'"*"left out another: 'my pond', id "* ]]
umount /srv/tank
[[ $(fsck.clrgc '/mnt/disk[1-3]:/mnt/disk4/deep/er') == *"'tank'"*"'my pond'"* ]]
[[ $(mount.clrgc '/mnt/disk[1-3]:/mnt/disk*/deep/er' /srv/tank 2>&1) == *"two volumes: 'tank'"*"; and 'my pond'"* ]]
END
}
