#!/bin/sh
# Makes an image of Debian's essential packages and the named ones, from this machine's package
# sources. They are unpacked and not installed, which is many times faster and needs no root. The
# image has no manuals, no package database, and none of this machine's sources or settings.
# Usage: make-base.sh IMAGE [PACKAGE...]
set -eu
image=$1
shift

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' HUP INT TERM
root=$scratch/root
mkdir "$root"

echo "Making $image from this machine's package sources." >&2
if ! "$(dirname "$0")/fetch-packages.sh" "$scratch" "$@"; then
    echo "apt cannot supply the packages of $image. Set REPLIBED_BASE to a Debian image." >&2
    exit 1
fi

# In Debian these are links, though packages up to its release 12 have them as directories.
for directory in bin lib lib64 sbin; do
    mkdir -p "$root/usr/$directory"
    ln -s "usr/$directory" "$root/$directory"
done
# shellcheck disable=SC2016 # the inner shell expands these
find "$scratch/archives" -name '*.deb' -print0 | xargs -0 -n 1 -P "$(nproc)" sh -c '
    { dpkg-deb --fsys-tarfile "$1" || kill $$; } | tar -xp -C "$0" --keep-directory-symlink \
        --exclude=./usr/share/info --exclude=./usr/share/locale --exclude=./usr/share/man' "$root"
find "$root/usr/share/doc" -type f ! -name copyright -delete

# What the packages' own scripts would have done, as far as a shell and a compiler need it.
install -m 644 "$root/usr/share/base-passwd/passwd.master" "$root/etc/passwd"
install -m 644 "$root/usr/share/base-passwd/group.master" "$root/etc/group"
install -m 644 "$root/usr/share/libc-bin/nsswitch.conf" "$root/etc"
ln -s mawk "$root/usr/bin/awk"
[ ! -L "$root/usr/bin/gcc" ] || ln -s gcc "$root/usr/bin/cc"

tar -cf "$scratch/root.tar" -C "$root" --owner=0 --group=0 --numeric-owner .
docker import "$scratch/root.tar" "$image" >/dev/null
