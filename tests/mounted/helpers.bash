# Builds and runs the small C programs and LD_PRELOAD shims in helpers/. Load it after `common`.

# built NAME [FLAG...]: prints where the helper is, and compiles it on its first use in a file.
built() {
    local output=$BATS_FILE_TMPDIR/$1
    [[ -e $output ]] || cc -std=c11 -O1 -Wall -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 "${@:2}" \
        -o "$output" "$SOURCE/tests/mounted/helpers/$1.c" || return
    echo "$output"
}

# helper NAME ARGUMENT...
helper() {
    "$(built "$1")" "${@:2}"
}

# preloading SHIM COMMAND...: not for a build with a sanitizer, which must be loaded first.
preloading() {
    local shim
    shim=$(built "$1" -shared -fPIC) || return
    LD_PRELOAD=$shim "${@:2}"
}
