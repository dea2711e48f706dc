#!/bin/sh
# Downloads Debian's essential packages, the named ones, and all that they depend on, from this
# machine's package sources into DIRECTORY/archives. It installs nothing, and needs no root.
# Usage: fetch-packages.sh DIRECTORY [PACKAGE...]    A package may be the path of a .deb.
set -eu
scratch=$1
shift

chmod 755 "$scratch"
mkdir -p "$scratch/archives/partial"
: >"$scratch/status"

# To this apt no package is installed, and it writes only to the scratch directory.
lists=
scratch_apt() {
    apt-get -qq -o Dir::Cache="$scratch" -o Dir::State::status="$scratch/status" \
        ${lists:+-o Dir::State::lists="$lists" -c "$scratch/no-hooks"} \
        -o Debug::NoLocking=1 -o pkgCacheGen::ForceEssential=, "$@"
}

# Without usr-is-merged, Debian 12 would bring in Perl, to merge a /usr that is merged already.
download() {
    scratch_apt install --download-only --no-install-recommends \
        "?essential?architecture($(dpkg --print-architecture))" mawk \
        '?exact-name(usr-is-merged)' "$@" >/dev/null
}

# This machine's lists of packages may be missing or out of date.
fetch_lists() {
    lists=$scratch/lists
    mkdir -p "$lists/partial"
    echo '#clear APT::Update;' >"$scratch/no-hooks"
    # One broken source fails the update, though the others may have all that is needed.
    scratch_apt update || true
}

download "$@" 2>/dev/null || { fetch_lists && download "$@"; }
