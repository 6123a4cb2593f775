<?xml version='1.0' encoding='utf-8'?>
<opsa-mef>
  <define-fault-tree name="Plant">
    <define-gate name="Level_control">
      <label>Level control</label>
      <or>
        <gate name="Level_control_1"/>
        <gate name="Level_control_2"/>
      </or>
    </define-gate>
    <define-gate name="Level_control_2">
      <label>Level control 2</label>
      <atleast min="2">
        <basic-event name="Float"/>
        <gate name="Gauge_E_1"/>
        <basic-event name="Probe"/>
      </atleast>
    </define-gate>
    <define-gate name="Level_control_1">
      <label>Level control 1</label>
      <and>
        <basic-event name="Float"/>
        <basic-event name="Generator"/>
      </and>
    </define-gate>
    <define-gate name="Gauge_E_1">
      <label>Gauge | É+1</label>
      <or>
        <basic-event name="Gauge_E_1_fails"/>
        <gate name="Bus"/>
      </or>
    </define-gate>
    <define-gate name="Bus">
      <basic-event name="Generator"/>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="Float">
      <float value="0.1"/>
    </define-basic-event>
    <define-basic-event name="Probe">
      <float value="0.1"/>
    </define-basic-event>
    <define-basic-event name="Generator">
      <exponential>
        <float value="0.001"/>
        <system-mission-time/>
      </exponential>
    </define-basic-event>
    <define-basic-event name="Gauge_E_1_fails">
      <label>Gauge | É+1 fails</label>
      <float value="0.1"/>
    </define-basic-event>
  </model-data>
</opsa-mef>
