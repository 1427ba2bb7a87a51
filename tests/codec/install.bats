#!/usr/bin/env bats
# libclrgc as another project sees it once it is installed. Run from the build directory.

configured() {
    echo "$1" | ./config.status --quiet --file=-
}

setup_file() {
    export root=$BATS_FILE_TMPDIR/root
    MAKEFLAGS='' make -s DESTDIR="$root" \
        install-libLTLIBRARIES install-includeHEADERS install-pkgconfigDATA
    library=$(find "$root" -name libclrgc.so)
    header=$(find "$root" -name clrgc.h)
    export library header
}

@test "the example builds with pkg-config and repairs a node" {
    local flags compiler
    read -ra compiler < <(configured '@CC@ @CFLAGS@ @LDFLAGS@')
    read -ra flags < <(PKG_CONFIG_PATH=${library%/*}/pkgconfig PKG_CONFIG_SYSROOT_DIR=$root \
        PKG_CONFIG_ALLOW_SYSTEM_CFLAGS=1 PKG_CONFIG_ALLOW_SYSTEM_LIBS=1 \
        pkg-config --cflags --libs clrgc)
    "${compiler[@]}" -std=c99 -pedantic -Wall -Wextra -Werror -o "$BATS_TEST_TMPDIR/example" \
        "$BATS_TEST_DIRNAME/../../codec/example.c" "${flags[@]}"
    run env LD_LIBRARY_PATH="${library%/*}" "$BATS_TEST_TMPDIR/example"
    [ "$status" -eq 0 ]
    [ "$output" = "repaired 8 sub-chunks from 20; Reed-Solomon reads 32" ]
}

@test "the soname has a version" {
    readelf -d "$library" | grep -F 'Library soname: [libclrgc.so.1]'
    [ -e "$library.1" ]
}

@test "the library exports the functions of its header and nothing else" {
    local declared exported
    declared=$(grep -E '^[a-z]' "$header" | grep -oE 'clrgc_[a-z_]+\(' | tr -d '(' | sort)
    exported=$(nm -D --defined-only --format=just-symbols "$library" | sort)
    [ -n "$declared" ]
    diff <(echo "$declared") <(echo "$exported")
}
