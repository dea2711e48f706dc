queues:
  CPU: {service_time: 10ms, discipline: ps, servers: 2}
  Disk: {rate: 50}
raids:
  RAID: {disks: 4, service_time: 8ms, stripes: {1: 3/4, 4: 1/4}, model: fork-join}
workloads:
  users:
    jobs: 20
    think_time: 1s
    start: CPU
    routes:
      CPU: {RAID: 60%, Disk: 20%, done: 20%}
      RAID: CPU
      Disk: CPU
  backups: {rate: 5, start: CPU, routes: {CPU: Disk}, service_times: {CPU: 30ms}}
