# A server for each peer, as ssh would start: one that is shared serves a single client at a time.
name: unison
package: unison
version: [unison, -version]
env:
  UNISON: "{state}"
  UNISONLOCALHOSTNAME: "{node}"
serve: [unison, -socket, "{port}", -listen, 127.0.0.1]
# A pair has one run at a time, so a lock can only be one that a killed run left.
exchange: [unison, "{folder}", "socket://{peer_address}/{peer_folder}", -batch, -terse, -times,
           -prefer, newer, -copyonconflict, -ignorelocks, -log=false,
           "{arguments}"]
finished: [0, 1, 2]
conflicts: ["* (conflict*_on_*)*"]
own: [".unison.*"]
time_grain: 2s # it drops fractions of a second, and then allows for one more
