<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="Interlock">
    <define-gate name="Overflow"><or><gate name="Filling"/><gate name="Blocked"/></or></define-gate>
    <define-gate name="Filling">
      <and><basic-event name="Sensor"/><basic-event name="Inlet"/><not><basic-event name="Pump"/></not></and>
    </define-gate>
    <define-gate name="Blocked">
      <atleast min="2"><basic-event name="Drain"/><basic-event name="Outlet"/><basic-event name="Filter"/></atleast>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="Sensor"><float value="0.1"/></define-basic-event>
    <define-basic-event name="Inlet"><float value="0.05"/></define-basic-event>
    <define-basic-event name="Pump"><float value="0.2"/></define-basic-event>
    <define-basic-event name="Drain"><float value="0.01"/></define-basic-event>
    <define-basic-event name="Outlet"><float value="0.02"/></define-basic-event>
    <define-basic-event name="Filter"><float value="0.3"/></define-basic-event>
  </model-data>
</opsa-mef>
