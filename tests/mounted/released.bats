# What scripts were written against. tests/fixtures/released has it as the first release printed it.

load common

RELEASED=$SOURCE/tests/fixtures/released

setup() {
    common_setup
    make_volume msr 3 2 2
}

# lacks_none_of FILE: standard input has each of its lines.
lacks_none_of() {
    cat >"$WORK/now"
    ! grep -vxFf "$WORK/now" "$RELEASED/$1"
}

@test "every JSON key and metric of the first release is there, with its type and labels" {
    mount_volume
    # shellcheck disable=SC2016 # jq expands it
    status_of 'paths(type != "object" and type != "array") as $path
        | ($path | map(if type == "number" then "[]" else . end) | join(".")) + " " + (getpath($path) | type)' |
        lacks_none_of keys.txt
    status_is '[.ignored, .damaged_files] == [[], []]'
    clrgc metrics "$MNT" | sed -E 's/="[^"]*"//g; s/\} .*/}/; s/member_id,//' | lacks_none_of metrics.txt
}

@test "every mount option of the first release is taken" {
    local option
    for option in ro rw rescue {,no}{autoreplace,atime,relatime,suid,dev,exec,auto,user,diratime,lazytime} \
        foreground allow_other {,a,dir}sync memory={64M,1g,100000k} repair_rate={0,50m} hook=/bin/true \
        hang_timeout={100ms,20,1m} spare_after={0,90s,12h,1d} kernel={auto,isal,gfni} defaults nofail _netdev \
        user=me users owner group comment=x x-a X-b silent loud nomand noiversion nostrictatime default_permissions; do
        mount.clrgc "$(member_list)" "$MNT" -fno "$option"
    done
}
