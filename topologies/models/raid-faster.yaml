# raid.yaml with faster full stripes: the second column of the paper's table 1.
name: Central server with a faster RAID
queues:
  CPU: {rate: 100}
  DiskA: {rate: 50}
  DiskB: {rate: 20}
raids:
  RAID:
    disks: 2
    stripes:
      1: {share: 1/2, rate: 5}
      2: {share: 1/2, rate: 16}
workloads:
  users:
    jobs: 250
    think_time: 60s
    start: CPU
    routes:
      CPU: {done: 1/16, RAID: 1/4, DiskA: 7/16, DiskB: 1/4}
      RAID: CPU
      DiskA: CPU
      DiskB: CPU
