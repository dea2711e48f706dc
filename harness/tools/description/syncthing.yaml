# Its configuration and its REST interface are in ../cluster/syncthing_*.c.
name: syncthing
package: syncthing
version: [syncthing, --version]
env:
  STNOUPGRADE: "1"
  STNODEFAULTFOLDER: "1"
  STMONITORED: "1" # no monitor process, which would restart it and report its crashes
start: [syncthing, serve, "--config={config}", "--data={state}", --no-browser, --no-restart]
conflicts: ["*.sync-conflict-*"]
own: [.stfolder, .stignore, .stversions, ".syncthing.*.tmp"]
quiet: 90s # its watcher may sit on a deletion for a minute
