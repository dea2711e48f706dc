<?xml version="1.0" encoding="UTF-8"?>
<!-- raid.yaml in GPMIF: PMIF 2.0, with the RAID as a building block. -->
<QueueingNetworkModel Name="Central server with a RAID">
  <Node>
    <Server Name="Think" Quantity="1" SchedulingPolicy="IS"/>
    <Server Name="CPU" Quantity="1" SchedulingPolicy="PS"/>
    <WorkUnitServer Name="DiskA" Quantity="1" SchedulingPolicy="FCFS" TimeUnits="ms" ServiceTime="20"/>
    <WorkUnitServer Name="DiskB" Quantity="1" SchedulingPolicy="FCFS" TimeUnits="ms" ServiceTime="50"/>
    <PNBuildingBlock Name="RAID">
      <net id="RAID-net" type="P/T net">
        <place id="RAID-1"/>
        <place id="RAID-2"/>
        <transition id="T1"><rate><value>1</value></rate><timed><value>true</value></timed></transition>
        <transition id="T2"><rate><value>1</value></rate><timed><value>true</value></timed></transition>
        <transition id="T12"><rate><value>1</value></rate><timed><value>true</value></timed></transition>
        <transition id="T1'"><rate><value>5</value></rate><timed><value>true</value></timed></transition>
        <transition id="T2'"><rate><value>5</value></rate><timed><value>true</value></timed></transition>
        <transition id="T12'"><rate><value>12</value></rate><timed><value>true</value></timed></transition>
        <arc id="T1 to RAID-1" source="T1" target="RAID-1"/>
        <arc id="T2 to RAID-2" source="T2" target="RAID-2"/>
        <arc id="T12 to RAID-1" source="T12" target="RAID-1"/>
        <arc id="T12 to RAID-2" source="T12" target="RAID-2"/>
        <arc id="RAID-1 to T1'" source="RAID-1" target="T1'"/>
        <arc id="RAID-2 to T2'" source="RAID-2" target="T2'"/>
        <arc id="RAID-1 to T12'" source="RAID-1" target="T12'"/>
        <arc id="RAID-2 to T12'" source="RAID-2" target="T12'"/>
      </net>
    </PNBuildingBlock>
  </Node>
  <Workload>
    <ClosedWorkload WorkloadName="users" NumberOfJobs="250" ThinkTime="1" TimeUnits="min" ThinkDevice="Think">
      <Transit To="CPU" Probability="1"/>
    </ClosedWorkload>
  </Workload>
  <ServiceRequest>
    <TimeServiceRequest WorkloadName="users" ServerID="CPU" TimeUnits="ms" ServiceTime="10">
      <Transit To="Think" Probability="0.0625"/>
      <Transit To="T1" Probability="0.0625"/>
      <Transit To="T2" Probability="0.0625"/>
      <Transit To="T12" Probability="0.125"/>
      <Transit To="DiskA" Probability="0.4375"/>
      <Transit To="DiskB" Probability="0.25"/>
    </TimeServiceRequest>
    <WorkUnitServiceRequest WorkloadName="users" ServerID="DiskA">
      <Transit To="CPU" Probability="1"/>
    </WorkUnitServiceRequest>
    <WorkUnitServiceRequest WorkloadName="users" ServerID="DiskB">
      <Transit To="CPU" Probability="1"/>
    </WorkUnitServiceRequest>
    <BlockServiceRequest WorkloadName="users" ServerID="RAID">
      <Transit To="CPU" Probability="1"/>
    </BlockServiceRequest>
  </ServiceRequest>
</QueueingNetworkModel>
