# Collects a volume's events. Load it after `common`.

# mount_with_hook [OPTIONS]: as mount_volume, and forgets the events of earlier mounts.
mount_with_hook() {
    # shellcheck disable=SC2016 # the hook expands them
    printf '#!/bin/sh\necho "$CLRGC_EVENT $CLRGC_MEMBER" >>%s/events\n' "$WORK" >"$WORK/hook"
    chmod +x "$WORK/hook"
    : >"$WORK/events"
    mount_volume "hook=$WORK/hook${1:+,$1}"
}

# was_sent EVENT [MEMBER]
was_sent() {
    grep -q "^$1 ${2:-}" "$WORK/events"
}

# wait_event EVENT [MEMBER]
wait_event() {
    wait_for 60 was_sent "$@" || fail "the events were: $(<"$WORK/events")"
}
