#!/bin/sh
# The part of test.sh that runs in the container, as root, beside replibed.deb and archives/.
set -eu
export DEBIAN_FRONTEND=noninteractive PATH=/usr/sbin:/usr/bin:/sbin:/bin
if [ ! -f replibed.deb ] || [ -s /var/lib/dpkg/status ]; then
    echo "This is only for the container that test.sh makes." >&2
    exit 2
fi

quietly() {
    "$@" >log 2>&1 || { cat log; exit 1; }
}

# The base's packages were only unpacked. This installs them, so that dpkg can judge dependencies.
touch /var/lib/dpkg/status
quietly dpkg --force-depends --force-unsafe-io --unpack archives/*.deb
quietly dpkg --force-unsafe-io --configure --pending
dpkg --install replibed.deb
test -z "$(dpkg --audit)"

echo 'student:x:1000:1000::/home/student:/bin/sh' >>/etc/passwd
install -d -o 1000 -g 1000 /home/student
cd /home/student
as_student() {
    setpriv --reuid 1000 --regid 1000 --clear-groups --reset-env "$@"
}
shipped=/usr/share/replibed/fault/scenarios
as_student replibed --version
as_student replibed run --quiet $shipped/demo.yaml $shipped/chunk/basics.yaml \
    $shipped/cache/write-back-kill.yaml $shipped/field/power-cut-after-install.yaml
as_student replibed model queue /usr/share/replibed/topologies/models/raid.gpmif.xml >/dev/null
as_student gzip --test /usr/share/man/man1/replibed.1.gz

dpkg --purge replibed
test -z "$(find /usr -name '*replibed*')"
