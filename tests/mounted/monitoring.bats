# What monitoring sees, with the recipe and the alert rules of the admin guide.

load common

# block LANGUAGE PATTERN: prints the guide's block of code that holds the pattern.
block() {
    awk -v start="\`\`\`$1" -v pattern="$2" '/^```/ { if (text ~ pattern) printf "%s", text
        text = ""; code = $0 == start; next } code { text = text $0 "\n" }' "$SOURCE/docs/admin.md"
}

# Runs the recipe, and prints the alerts that Prometheus would raise for its file.
alerts() {
    block sh 'clrgc metrics' | sed "s|/var/lib/prometheus|$WORK|; s|/srv/tank|$* $MNT|" | bash -e 2>/dev/null
    promtool check metrics <"$WORK/node-exporter/clrgc.prom" >&2 || return
    block yaml groups: >"$WORK/rules.yml"
    # The test expects no alert, so that promtool names those that there are.
    jq -Rn '{rule_files: ["rules.yml"], tests: [{interval: "1m",
        input_series: [inputs | capture("^(?<series>clrgc.*) (?<values>[^ ]+)$") | .values += "+0x10"],
        promql_expr_test: [{expr: "ALERTS", eval_time: "10m", exp_samples: []}]}]}' \
        "$WORK/node-exporter/clrgc.prom" >"$WORK/test.yml"
    promtool test rules "$WORK/test.yml" 2>&1 | grep -oP 'alertname="\K\w+|SUCCESS' | sort -u | xargs
}

teardown() {
    [[ -z ${DAEMON:-} ]] || kill -CONT "$DAEMON" 2>/dev/null || true
    common_teardown
}

@test "a daemon that hangs, is dead or is not mounted raises an alert" {
    make_volume msr 3 2 2
    mount_volume
    wait_healthy
    [[ $(alerts) == SUCCESS ]]
    kill -STOP "$DAEMON"
    [[ $(alerts --timeout 1) == "ClrgcDown ClrgcNotHealthy" ]]
    refused "does not answer" clrgc status --timeout 100ms "$MNT"
    kill -KILL "$DAEMON"
    wait_for 30 has_exited "$DAEMON"
    [[ $(alerts) == "ClrgcDown ClrgcNotHealthy" ]]
    umount -il "$MNT"
    [[ $(alerts) == "ClrgcDown ClrgcNotHealthy" ]]
    run -2 clrgc metrics "$MNT"
}

@test "a spared member raises an alert until it is removed, here by its id" {
    make_members 4
    make_volume msr 3 2 2
    mount_volume spare_after=0
    lose_members 1
    wait_healthy
    status_is '.state == "healthy" and .members[1].spared'
    run -1 clrgc status "$MNT"
    [[ $(alerts) == ClrgcMemberOut ]]
    clrgc remove "$MNT" "$(status_of '.members[1].id')"
    wait_healthy
    clrgc status "$MNT"
    [[ $(alerts) == SUCCESS ]]
}
