<opsa-mef>
  <define-fault-tree name="Interlock">
    <define-gate name="top">
      <or>
        <and><basic-event name="a"/><not><basic-event name="b"/></not></and>
        <basic-event name="c"/>
      </or>
    </define-gate>
    <define-basic-event name="a"><exponential><float value="0.01"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="b"><exponential><float value="0.02"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="c"><exponential><float value="0.001"/><system-mission-time/></exponential></define-basic-event>
  </define-fault-tree>
</opsa-mef>
