# Runs a scenario on both codes, healthy and with r members missing. Load it after common.

# in_configurations SCENARIO CONFIGURATION...
#
# A configuration is msr, rgc, msr-degraded or rgc-degraded. A soak run takes all four, whichever
# are named, and so does CLRGC_EVERY_CONFIGURATION=1. The scenario starts in an empty mounted
# volume, and fsck must find nothing after it. With MEMBER_SIZE set, each member is a tmpfs of
# that size.
in_configurations() {
    local scenario=$1
    shift
    [[ ${CLRGC_SOAK:-0}${CLRGC_EVERY_CONFIGURATION:-0} == 00 ]] ||
        set -- msr rgc msr-degraded rgc-degraded
    for CONFIGURATION; do
        echo "configuration: $CONFIGURATION"
        start_configuration
        "$scenario"
        finish_configuration
    done
}

start_configuration() {
    local n=6 k=4 d=5 lost=(0 3) index
    # The bytes of shards that a hundred bytes of data become.
    CODED_PERCENT=150
    if [[ $CONFIGURATION == rgc* ]]; then
        n=12 k=8 d=9 lost=(0 3 6 11) CODED_PERCENT=300
    fi
    MEMBERS=()
    make_members "$n" "${MEMBER_SIZE:-}"
    make_volume "${CONFIGURATION%-degraded}" "$n" "$k" "$d"
    WIDTH=$n PRESENT=$n
    if [[ $CONFIGURATION == *-degraded ]]; then
        for index in "${lost[@]}"; do
            discard_member "${MEMBERS[index]}"
        done
        PRESENT=$k
    fi
    mount_volume
    status_is "[.members[] | select(.state == \"online\")] | length == $PRESENT"
    cd "$MNT" || return
}

finish_configuration() {
    local member report
    cd / && unmount_volume
    # Members that are missing are a finding in themselves.
    if ((PRESENT == WIDTH)); then
        report=$(fsck.clrgc -n "$(member_list)" 2>&1) || fail "$report"
    fi
    for member in "${MEMBERS[@]}"; do
        discard_member "$member"
    done
}

discard_member() {
    if mountpoint -q "$1"; then umount "$1"; fi
    rm -rf "$1"
}

# What is read after this comes from the members, not from the kernel's cache.
start_afresh() {
    cd / && remount_volume && cd "$MNT" || return
}

# coded_size BYTES: what so much data takes on the members that are present.
coded_size() {
    echo $(($1 * CODED_PERCENT * PRESENT / WIDTH / 100))
}

shards_within() {
    (($(shard_bytes) <= $1))
}
