#!/bin/sh
# Shows each failure in the matrix of docs/tools.md with plain commands, and with no Replibed.
# It works in a temporary directory, and exits 0 only if every one of them happens.
set -eu
work=$(mktemp -d)
running=
trap 'stop_all; rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
missed=0

stop_all() {
    for pid in $running; do
        kill "$pid" || :
        wait "$pid" || :
    done
    running=
}

# Each case starts with three empty folders.
begin() {
    case_name=$1
    cd "$(mktemp -d "$work/case.XXXXXX")"
    mkdir a b c state-a state-b
}

# shows WHAT COMMAND...: the failure has happened if the command succeeds.
shows() {
    what=$1
    shift
    if "$@"; then
        echo "reproduced  $case_name: $what"
    else
        echo "NOT SEEN    $case_name: $what"
        missed=1
    fi
}

# put PATH TEXT MINUTE writes a file at that minute of an hour long past.
put() {
    mkdir -p "$(dirname "$1")"
    printf %s "$2" >"$1"
    touch -t "2020010112$3" "$1"
}

# The next three are called through `shows`.
# shellcheck disable=SC2317
is_nowhere() { ! grep -rqF "$1" a b c; }
# shellcheck disable=SC2317
says() { [ "$(cat "$1")" = "$2" ]; }
# shellcheck disable=SC2317
stays_stopped() { ! exchange && ! exchange && grep -q "$1" unison.log && ! diff -r a b >/dev/null; }

# pulls FROM TO ...: twice round those pairs. Status 23 is for a file that it could not replace.
pulls() {
    set -- "$@" "$@"
    while [ $# -gt 0 ]; do
        rsync -a --update "$1/" "$2/" >>rsync.log 2>&1 || [ $? = 23 ]
        shift 2
    done
}

begin "rsync chmod"
put a/build.sh make 00
put a/secret.txt hush 00
pulls a b b a
chmod 755 a/build.sh
chmod 600 b/secret.txt
pulls b a a b
shows "a's new mode is undone" test ! -x a/build.sh

begin "rsync create-create"
put a/plan.txt "from a" 01
put b/plan.txt "from b" 02
pulls a b b a
shows "a's file is nowhere" is_nowhere "from a"

begin "rsync delete"
put a/old/notes.txt notes 00
pulls a b b a
rm -r a/old
pulls a b b a
shows "the file is back" test -f a/old/notes.txt

begin "rsync edit-edit"
put a/plan.txt draft 00
pulls a b b a
put a/plan.txt "from a" 01
put b/plan.txt "from b" 02
pulls a b b a
shows "a's edit is nowhere" is_nowhere "from a"

begin "rsync file-directory"
put a/build "a script" 01
put b/build/output "a result" 02
pulls a b b a
shows "the file is nowhere" is_nowhere "a script"

begin "rsync older-over-newer"
put a/plan.bak "the good old plan" 00
put a/plan.txt "a bad idea" 01
pulls a b b a
mv a/plan.bak a/plan.txt
pulls a b b a
shows "what was replaced is back" says a/plan.txt "a bad idea"
shows "so is the old name" test -f a/plan.bak

begin "rsync rename"
put a/plan.txt draft 00
pulls a b b a
mv a/plan.txt a/final.txt
pulls a b b a
shows "the old name is back" test -f a/plan.txt

begin "rsync three-edits"
put a/plan.txt draft 00
pulls a b b c
put a/plan.txt "from a" 01
put b/plan.txt "from b" 02
put c/plan.txt "from c" 03
pulls a b b a b c c b
shows "a's edit is nowhere" is_nowhere "from a"
shows "nor is b's" is_nowhere "from b"

# In place of ssh, this runs a's end here, with a's own archives.
cat >"$work/as-a" <<'END'
#!/bin/sh
UNISON=$PWD/state-a UNISONLOCALHOSTNAME=a exec unison -server
END
chmod +x "$work/as-a"

exchange() {
    UNISON=$PWD/state-b UNISONLOCALHOSTNAME=b unison b "ssh://a/$PWD/a" -sshcmd "$work/as-a" \
        -batch -terse -times -prefer newer -copyonconflict -ignorelocks -log=false >>unison.log 2>&1
}

begin "unison lost-database"
put a/plan.txt draft 00
exchange
put b/plan.txt edited 01
rm state-b/*
shows "it refuses to go on" stays_stopped "archive file is missing on some hosts"

begin "unison new-disk"
put a/plan.txt draft 00
exchange
rm b/* state-b/*
shows "it refuses to go on" stays_stopped "archive file is missing on some hosts"

begin "unison restore"
put a/plan.txt draft 00
exchange
mkdir snapshot
cp -a b state-b snapshot
put a/plan.txt final 01
exchange
rm -r b state-b
mv snapshot/* .
shows "it stops with an internal error" stays_stopped "archives are not identical"

# await COMMAND... waits a minute at most for it to succeed.
await() {
    for _ in $(seq 600); do
        "$@" >/dev/null 2>&1 && return
        sleep 0.1
    done
    return 1
}

# serve NODE PEER:PORT...: the configuration is replaced first, so that it stays on this machine.
serve() {
    node=$1
    shift
    {
        echo '<configuration version="36">'
        echo "<folder id=\"f\" path=\"$PWD/$node\" rescanIntervalS=\"1\">"
        echo '<pullerPauseS>1</pullerPauseS><maxConflicts>-1</maxConflicts>'
        for peer; do echo "<device id=\"$(cat "id-${peer%:*}")\"/>"; done
        echo '</folder>'
        for peer; do
            echo "<device id=\"$(cat "id-${peer%:*}")\">"
            echo "<address>tcp://127.0.0.1:${peer#*:}</address></device>"
        done
        echo '<gui enabled="false"><address>127.0.0.1:0</address></gui><options>'
        for setting in listenAddress=tcp://127.0.0.1:0 globalAnnounceEnabled=false \
            localAnnounceEnabled=false announceLANAddresses=false relaysEnabled=false \
            natEnabled=false crashReportingEnabled=false stunKeepaliveStartS=0 urAccepted=-1 \
            autoUpgradeIntervalH=0 startBrowser=false setLowPriority=false; do
            echo "<${setting%%=*}>${setting#*=}</${setting%%=*}>"
        done
        echo '</options></configuration>'
    } >"state-$node/config.xml"
    env -i PATH="$PATH" HOME="$PWD" STNOUPGRADE=1 STNODEFAULTFOLDER=1 STMONITORED=1 \
        syncthing serve --home="state-$node" --no-browser --no-restart >"$node.log" 2>&1 &
    running="$running $!"
}

port_of() {
    await grep 'Completed initial scan' "$1.log"
    await grep 'TCP listener' "$1.log"
    sed -n 's/.*TCP listener (127.0.0.1:\([0-9]*\)) starting/\1/p' "$1.log"
}

# shellcheck disable=SC2317 # called through `await`
all_agree() {
    says a/plan.txt "from b" && diff -r -x '.syncthing.*' a b && diff -r -x '.syncthing.*' b c
}

one_is_lost() { ! grep -qF "from a" b/* || ! grep -qF "from c" b/*; }

# It needs a and c to meet the winner within one second of the clock, and so may take another try.
for _ in 1 2 3 4 5 6; do
    begin "syncthing three-edits"
    put a/plan.txt "from a" 01
    put c/plan.txt "from c" 02
    put b/plan.txt "from b" 03
    for node in a b c; do
        env -i PATH="$PATH" HOME="$PWD" STNOUPGRADE=1 syncthing generate --home="state-$node" \
            --no-default-folder --skip-port-probing 2>&1 | sed -n 's/^Device ID: //p' >"id-$node"
    done
    serve a b:0
    serve c b:0
    serve b "a:$(port_of a)" "c:$(port_of c)"
    await all_agree
    stop_all
    one_is_lost && break
done
shows "all agree, and a's edit or c's is nowhere" one_is_lost

exit $missed
