# The same Poisson load into a building block and into a true fork-join, side by side.
name: Striped reads
raids:
  block: {disks: 4, service_time: 10ms, stripes: 4}
  joined: {disks: 4, service_time: 10ms, stripes: 4, model: fork-join}
workloads:
  to-block: {rate: 30, start: block}
  to-joined: {rate: 30, start: joined}
