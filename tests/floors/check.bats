#!/usr/bin/env bats
# The source keeps to its floors, and the check notices when it does not.

setup() {
    local source=$BATS_TEST_DIRNAME/../..
    CHECK=$BATS_TEST_DIRNAME/check COPY=$BATS_TEST_TMPDIR
    cp -r "$source"/{codec,meta,fs,mount-helpers} "$COPY"
}

# refused FILE HEADER WORDS
refused() {
    echo "#include \"$2\"" >>"$COPY/$1"
    run "$CHECK" "$COPY" "$CLRGC_BUILD"
    [[ $status == 1 && $output == *"$3"* ]]
}

@test "no use goes up, and no files form a circle" {
    "$CHECK" "$COPY" "$CLRGC_BUILD"
}

@test "an include that goes up is refused" {
    refused fs/members/roster.c fs/volume/volume.h "roster includes fs/volume/volume: that goes up"
}

@test "an include between files and healing is refused" {
    refused fs/files/names.c fs/healing/healing.h "that goes sideways"
}

@test "an include of a lower floor's insides is refused" {
    refused fs/stripes/writer.c fs/journal/private.h "that is not its contract"
}

@test "a circle of includes is refused" {
    refused meta/stripe.c meta/extent.h "contains a loop"
}

@test "a call that goes up with no include is refused" {
    local build=$BATS_TEST_TMPDIR/build
    mkdir "$build"
    (cd "$CLRGC_BUILD" && find codec meta fs mount-helpers -name '*.o' -exec cp --parents -t "$build" {} +)
    echo 'int volume_sync(void *); int up(void) { return volume_sync(0); }' >"$COPY/fs/base/up.c"
    cc -c -o "$build/fs/base/up.o" "$COPY/fs/base/up.c"
    run "$CHECK" "$COPY" "$build"
    [[ $status == 1 && $output == *"fs/base/up uses volume_sync of fs/volume/"*"that goes up"* ]]
}
