# Completion for clrgc, mkfs.clrgc, mount.clrgc and fsck.clrgc.

_clrgc_offer() {
    local candidate
    for candidate; do
        [[ $candidate != "${COMP_WORDS[COMP_CWORD]}"* ]] || COMPREPLY+=("$candidate")
    done
}

_clrgc_offer_mounts() {
    local target
    while read -r target; do
        printf -v target %b "$target"
        printf -v target %q "$target"
        _clrgc_offer "$target"
    done < <(findmnt -rno TARGET -t fuse.clrgc)
}

# The first word after the subcommand that is neither a flag nor its value is the mount point.
_clrgc_has_mount() {
    local index
    for ((index = 2; index < COMP_CWORD; index++)); do
        case ${COMP_WORDS[index]} in
        --timeout | --code | -[nkd]) ((index++)) ;;
        --hourly | --daily | --weekly | --monthly) ((index++)) ;;
        -* | create | delete | rollback | list | diff | auto) ;;
        *) return 0 ;;
        esac
    done
    return 1
}

# Where this offers nothing, bash offers directories.
_clrgc() {
    local program=${1##*/} current=$2 previous=$3
    COMPREPLY=()
    [[ $program != clrgc ]] || ((COMP_CWORD == 1)) || program+=" ${COMP_WORDS[1]}"
    case $program:$previous:$current in
    *:--code:*) _clrgc_offer msr rgc ;;
    mount.clrgc:-o:*)
        _clrgc_offer ro noatime rescue noautoreplace allow_other foreground memory= repair_rate= \
            hang_timeout= spare_after= scrub_due= hook= kernel= fsync=file writeback compress=zstd strictatime
        ;;
    clrgc:*:-*) _clrgc_offer --help --version ;;
    clrgc:*)
        _clrgc_offer list scan status history iostat wait sync scrub compact metrics pause resume cancel \
            set replace add remove convert snapshot help
        ;;
    "clrgc snapshot":snapshot:*) _clrgc_offer create delete rollback list diff auto ;;
    "clrgc snapshot":*:-*) _clrgc_offer --json --hourly --daily --weekly --monthly --help ;;
    "clrgc compact":*:-*) _clrgc_offer --recompress --help ;;
    "clrgc status":*:-* | "clrgc list":*:-* | "clrgc scan":*:-*) _clrgc_offer --json --timeout --help ;;
    "clrgc history":*:-*) _clrgc_offer --json --help ;;
    "clrgc add":*:-*) _clrgc_offer --force --metadata --dry-run --help ;;
    "clrgc replace":*:-*) _clrgc_offer --force --help ;;
    "clrgc wait":*:-* | "clrgc metrics":*:-*) _clrgc_offer --timeout --help ;;
    "clrgc convert":*:-*) _clrgc_offer --code -n -k -d --help ;;
    "clrgc "*:--timeout:* | "clrgc "*:-[nkd]:* | "clrgc scan":* | "clrgc list":*) ;;
    "clrgc "*)
        if ! _clrgc_has_mount; then
            _clrgc_offer_mounts
        elif [[ $program == "clrgc "@(pause|resume|cancel) ]]; then
            _clrgc_offer repair drain rebalance convert compact scrub
        elif [[ $program == "clrgc set" ]]; then
            _clrgc_offer repair_rate= spare_after= scrub_due= hang_timeout= compress= hook= autoreplace=
        fi
        ;;
    mkfs.clrgc:*:-*) _clrgc_offer --code -n -k -d --label --metadata --dry-run --force --help --version ;;
    mount.clrgc:*:-*) _clrgc_offer -o -s -f -n -v -N --help --version ;;
    fsck.clrgc:*:-*) _clrgc_offer -n -y --help --version ;;
    esac
}

complete -o dirnames -F _clrgc clrgc mkfs.clrgc mount.clrgc fsck.clrgc
