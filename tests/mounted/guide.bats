# Runs every sh block of the admin guide, in order, on an installed clrgc.

load common
load sandbox

# section TITLE: prints the commands under that heading.
section() {
    awk -v title="## $1" '/^## / { here = $0 == title }
        /^```/ { code = $0 == "```sh"; next } here && code' "$SOURCE/docs/admin.md"
}

@test "the commands of the admin guide work" {
    local ssd title titles
    install_build
    # No systemd runs here, so the most that systemctl can do is enable a unit.
    inside tee /usr/local/bin/systemctl >/dev/null <<'END'
#!/bin/bash
[[ $1 == daemon-reload ]] || exec /bin/systemctl --root=/ "$1" "${@: -1}"
END
    inside chmod +x /usr/local/bin/systemctl
    plug_in 1 2 3 4 5 6

    mapfile -t titles < <(sed -n 's/^## //p' "$SOURCE/docs/admin.md")
    for title in "${titles[@]}"; do
        # What the guide has the admin do by hand.
        case $title in
        "Swap a dead disk")
            inside cp -R /usr/include/linux /srv/tank
            inside clrgc sync /srv/tank
            plug_in 3
            ;;
        "Replace a disk that still works") plug_in 7 ;;
        Grow) plug_in 8 9 ;;
        "Steer long jobs") seeded_bytes 1 40M | inside dd of=/srv/tank/bulk bs=1M conv=fsync ;;
        "Put the metadata on SSDs")
            for ssd in 1 2 3; do inside mount --mkdir -t tmpfs -o size=64m tmpfs "/mnt/ssd$ssd"; done
            ;;
        esac
        section "$title" | inside timeout 120 bash -euxo pipefail
    done

    inside mount /srv/tank
    inside diff -r /usr/include/linux /srv/tank/linux
    inside clrgc wait --timeout 60 /srv/tank
    inside clrgc status --json /srv/tank | jq -e '.code.n == 7 and (.members | length) == 10 and all(.members[]; .mirror == .metadata)'
    inside test -L /etc/systemd/system/timers.target.wants/clrgc-scrub@srv-tank.timer
    inside cat /var/lib/prometheus/node-exporter/clrgc.prom | promtool check metrics
    inside umount /srv/tank
}
