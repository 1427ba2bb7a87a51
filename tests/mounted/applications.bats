#!/usr/bin/env bats
# Real programs work on a volume, and their own checks pass after a remount.

load common
load configurations

# A tree of real files, with every feature that an archiver knows.
make_sample() {
    SAMPLE=$WORK/sample
    [[ ! -e $SAMPLE ]] || return 0
    cp -a "$(sized /usr/include/linux /usr/include)" "$SAMPLE"
    mkdir -m 2750 "$SAMPLE/odd"
    (
        cd "$SAMPLE/odd" || exit
        seeded_bytes 1 3M >$'\xff\nname'
        ln $'\xff\nname' link
        ln -s nowhere symlink
        mkfifo fifo
        mknod null c 1 3
        echo end | dd of=sparse bs=1M seek=64 status=none
        chown 1001:1002 link
        chmod 4750 link
        setfattr -n user.note -v text link
        setfacl -m u:1003:r,d:g:1004:rx .
        touch -d '1950-01-01 00:00:00.123456789' sparse
    )
}

assert_same_as_sample() {
    local differences
    differences=$(rsync -aHAXc --modify-window=-1 --delete --dry-run -i "$SAMPLE/" "$1/")
    [[ -z $differences ]] || fail "$differences"
    (($(stat -c %b "$1/odd/sparse") < 1024))
}

rsync_scenario() {
    make_sample
    # Without the window, rsync leaves a time that is right to the second as it is.
    rsync -aHAXS --modify-window=-1 "$SAMPLE/" copy/
    start_afresh
    assert_same_as_sample copy
}

@test "rsync -aHAXS makes an exact copy" {
    in_configurations rsync_scenario msr-degraded
}

tar_scenario() {
    local tar=(tar --format=posix --acls --xattrs --sparse --numeric-owner)
    make_sample
    mkdir copy
    "${tar[@]}" -C "$SAMPLE" -cf archive.tar .
    start_afresh
    "${tar[@]}" -C copy -xpf archive.tar
    start_afresh
    "${tar[@]}" -C copy -df archive.tar
    assert_same_as_sample copy
}

@test "tar packs onto a volume and unpacks an exact copy" {
    in_configurations tar_scenario rgc
}

git_scenario() {
    local round
    export GIT_CONFIG_GLOBAL=/dev/null
    cp -r "$(sized /usr/include/linux/netfilter /usr/include)" origin
    find origin -type d -empty -delete # git does not keep them
    git init -q origin
    for round in 1 2 3; do
        seeded_bytes "$round" 1M >origin/data
        git -C origin add .
        git -C origin -c user.name=test -c user.email=test@localhost commit -qm "Round $round"
    done
    git clone -q origin linked
    git clone -q "file://$MNT/origin" packed
    git -C origin gc -q --prune=now
    git -C linked gc -q
    start_afresh
    for round in origin linked packed; do
        git -C "$round" fsck --full --strict
        [[ -z $(git -C "$round" status --porcelain) ]]
    done
    diff -r --no-dereference -x .git origin packed
}

@test "git clones, collects garbage and finds its objects sound" {
    in_configurations git_scenario rgc-degraded
}

sqlite_writer() {
    local round
    for ((round = 0; round < $1; round++)); do
        echo "INSERT INTO row SELECT bytes, sha3(bytes) FROM (SELECT randomblob(9000) AS bytes LIMIT 1);"
    done | sqlite3 -bail -cmd '.timeout 60000' -cmd 'PRAGMA wal_autocheckpoint = 50' test.db
}

sqlite_scenario() {
    local rounds other
    rounds=$(sized 60 2000)
    [[ $(sqlite3 test.db 'PRAGMA journal_mode = WAL; CREATE TABLE row (bytes, hash)') == wal ]]
    sqlite_writer "$rounds" >/dev/null &
    other=$!
    sqlite_writer "$rounds" >/dev/null
    wait "$other"
    start_afresh
    [[ $(sqlite3 test.db 'PRAGMA integrity_check') == ok ]]
    [[ $(sqlite3 test.db 'SELECT count(*) FROM row WHERE hash = sha3(bytes)') == $((2 * rounds)) ]]
}

# bats test_tags=address,thread
@test "two processes share an SQLite database in WAL mode" {
    in_configurations sqlite_scenario msr
}

# Outside a soak run, one program is built, without optimization.
build_scenario() {
    mkdir source
    tar -C "$SOURCE" -c configure.ac Makefile.am LICENSE codec meta fs mount-helpers tests docs |
        tar -C source -x --exclude='*.[oa]' --exclude='*.l[oa]' --exclude=.libs --exclude=.deps
    (
        cd source || exit
        unset MAKEFLAGS
        autoreconf -fi &&
            ./configure --disable-dependency-tracking CFLAGS="$(sized -O0 -O1)" &&
            make -j 2 "$(sized mount-helpers/mkfs.clrgc all)"
    ) >"$WORK/build.log" 2>&1 || fail "$(tail -n 20 "$WORK/build.log")"
    start_afresh
    mkdir disk{1,2,3,4}
    source/mount-helpers/mkfs.clrgc --code msr disk{1,2,3,4} >/dev/null 2>&1
    fsck.clrgc -n "$MNT/disk*"
}

@test "clrgc builds on clrgc, and the program that it built works" {
    in_configurations build_scenario msr
}

fio_scenario() {
    local job=(fio --rw=randwrite --bsrange=4k-64k --size="$(sized 16m 256m)" --verify=crc32c
        --verify_fatal=1 --verify_state_save=0 --randseed=1 --output="$WORK/fio.log")
    local engines=(--name=psync --ioengine=psync --name=mmap --ioengine=mmap
        --name=direct --ioengine=libaio --direct=1 --iodepth=8)
    "${job[@]}" "${engines[@]}"
    start_afresh
    "${job[@]}" --verify_only "${engines[@]}"
}

# bats test_tags=address
@test "fio's random writes by psync, mmap and direct I/O verify" {
    in_configurations fio_scenario rgc-degraded
}

# Those of stress-ng's filesystem class that work on files in --temp-path.
STRESSORS=(access chattr chdir chmod chown copy-file dentry dir dirdeep dirmany dnotify dup
    fallocate fcntl fiemap file-ioctl filename flock fpunch fsize getdent hdd inode-flags inotify
    iomix ioprio lease link locka lockf lockofd mknod open rename symlink sync-file touch utime
    xattr)

stress_scenario() {
    local stressor options=()
    for stressor in "${STRESSORS[@]}"; do
        options+=("--$stressor" 1)
    done
    timeout 300 stress-ng --temp-path "$MNT" --verify --seed 1 --timeout "$(sized 2 20)" \
        --chdir-dirs 256 --copy-file-bytes 128m --fallocate-bytes 32m --hdd-bytes 32m \
        --iomix-bytes 32m --sync-file-bytes 32m "${options[@]}" >"$WORK/stress.log" 2>&1 ||
        fail "$(<"$WORK/stress.log")"
    refused '' grep -E ' (fail|error):' "$WORK/stress.log"
}

# bats test_tags=address,thread
@test "stress-ng's filesystem stressors find nothing" {
    in_configurations stress_scenario msr
}

ext4_scenario() {
    make_sample
    mkdir -p "$WORK/inner"
    truncate -s "$(sized 64M 1G)" image
    mkfs.ext4 -q -I 256 image
    mount -o loop,discard image "$WORK/inner"
    cp -a "$SAMPLE" "$WORK/inner/doomed"
    cp -a "$SAMPLE" "$WORK/inner/copy"
    rm -r "$WORK/inner/doomed"
    umount "$WORK/inner"
    wait_for 10 has_no_loop_device image
    start_afresh
    e2fsck -fn image
    mount -o loop,ro image "$WORK/inner"
    assert_same_as_sample "$WORK/inner/copy"
    umount "$WORK/inner"
    wait_for 10 has_no_loop_device image
}

has_no_loop_device() {
    [[ -z $(losetup -j "$1") ]]
}

@test "an ext4 image on a loop device passes e2fsck" {
    in_configurations ext4_scenario msr-degraded
}
