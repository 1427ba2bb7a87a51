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
            hang_timeout= spare_after= hook= kernel= fsync=file writeback compress=zstd
        ;;
    clrgc:*:-*) _clrgc_offer --help --version ;;
    clrgc:*) _clrgc_offer status wait sync scrub compact metrics replace add remove convert snapshot ;;
    "clrgc snapshot":snapshot:*) _clrgc_offer create delete rollback list diff auto ;;
    "clrgc snapshot":*:-*) _clrgc_offer --json --hourly --daily --weekly --monthly --help ;;
    "clrgc compact":*:-*) _clrgc_offer --recompress --help ;;
    "clrgc status":*:-*) _clrgc_offer --json --timeout --help ;;
    "clrgc add":*:-*) _clrgc_offer --force --metadata --help ;;
    "clrgc replace":*:-*) _clrgc_offer --force --help ;;
    "clrgc wait":*:-* | "clrgc metrics":*:-*) _clrgc_offer --timeout --help ;;
    "clrgc convert":*:-*) _clrgc_offer --code -n -k -d --help ;;
    "clrgc "*:--timeout:* | "clrgc "*:-[nkd]:*) ;;
    "clrgc "*) _clrgc_has_mount || _clrgc_offer_mounts ;;
    mkfs.clrgc:*:-*) _clrgc_offer --code -n -k -d --label --metadata --dry-run --force --help --version ;;
    mount.clrgc:*:-*) _clrgc_offer -o -s -f -n -v --help --version ;;
    fsck.clrgc:*:-*) _clrgc_offer -n -y --help --version ;;
    esac
}

complete -o dirnames -F _clrgc clrgc mkfs.clrgc mount.clrgc fsck.clrgc
