# 16 disks and all 241 stripes. These shares have no product form; --fit-routing finds some that do.
name: RAID of 16 disks
queues:
  CPU: {service_time: 200us}
raids:
  RAID:
    disks: 16
    service_time: 10ms
    stripes: {1: 70%, 2: 2%, 3: 2%, 4: 2%, 5: 2%, 6: 2%, 7: 2%, 8: 2%, 9: 2%, 10: 2%, 11: 2%,
              12: 2%, 13: 2%, 14: 2%, 15: 2%, 16: 2%}
workloads:
  users:
    jobs: 100
    think_time: 5s
    start: CPU
    routes:
      CPU: {RAID: 90%, done: 10%}
      RAID: CPU
