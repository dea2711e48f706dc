# Each node pulls from its neighbours, again and again, as a cron job would.
name: rsync
package: rsync
version: [rsync, --version]
files:
  rsyncd.conf: |
    use chroot = no
    munge symlinks = no
    reverse lookup = no
    log file = {config}/rsyncd.log
    [folder]
    path = {folder}
    uid = {uid}
start: [rsync, --daemon, --no-detach, --address=127.0.0.1, "--port={port}",
        "--config={config}/rsyncd.conf"]
# Files in transit stay out of the folder, or the pull in the other direction would spread them.
pull: [rsync, -a, --update, "--temp-dir={state}", "{arguments}",
       "rsync://{peer_address}/folder/", "{folder}/"]
finished: [0, 23, 24]
time_grain: 1s
traits: [never-deletes, newest-wins]
