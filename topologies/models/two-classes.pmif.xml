<?xml version="1.0" encoding="UTF-8"?>
<!-- PMIF 2.0: interactive readers and a stream of backups share a file server. -->
<QueueingNetworkModel Name="File server">
  <Node>
    <SourceNode Name="In"/>
    <SinkNode Name="Out"/>
    <Server Name="Desks" Quantity="1" SchedulingPolicy="IS"/>
    <Server Name="CPU" Quantity="2" SchedulingPolicy="PS"/>
    <WorkUnitServer Name="Disk" Quantity="1" SchedulingPolicy="FCFS" TimeUnits="ms" ServiceTime="8"/>
  </Node>
  <Arc FromNode="In" ToNode="CPU"/>
  <Arc FromNode="Desks" ToNode="CPU"/>
  <Arc FromNode="CPU" ToNode="Disk"/>
  <Arc FromNode="CPU" ToNode="Desks"/>
  <Arc FromNode="Disk" ToNode="CPU"/>
  <Arc FromNode="Disk" ToNode="Out"/>
  <Workload>
    <OpenWorkload WorkloadName="backups" ArrivalRate="900" TimeUnits="min" ArrivesAt="In" DepartsAt="Out">
      <Transit To="CPU" Probability="1"/>
    </OpenWorkload>
    <ClosedWorkload WorkloadName="readers" NumberOfJobs="8" ThinkTime="0.5" TimeUnits="sec" ThinkDevice="Desks">
      <Transit To="CPU" Probability="1"/>
    </ClosedWorkload>
  </Workload>
  <ServiceRequest>
    <TimeServiceRequest WorkloadName="backups" ServerID="CPU" TimeUnits="ms" ServiceTime="30">
      <Transit To="Disk" Probability="1"/>
    </TimeServiceRequest>
    <WorkUnitServiceRequest WorkloadName="backups" ServerID="Disk" NumberOfVisits="1">
      <Transit To="Out" Probability="1"/>
    </WorkUnitServiceRequest>
    <DemandServiceRequest WorkloadName="readers" ServerID="CPU" TimeUnits="ms" ServiceDemand="50" NumberOfVisits="5">
      <Transit To="Disk" Probability="0.8"/>
      <Transit To="Desks" Probability="0.2"/>
    </DemandServiceRequest>
    <WorkUnitServiceRequest WorkloadName="readers" ServerID="Disk" NumberOfVisits="4">
      <Transit To="CPU" Probability="1"/>
    </WorkUnitServiceRequest>
  </ServiceRequest>
</QueueingNetworkModel>
