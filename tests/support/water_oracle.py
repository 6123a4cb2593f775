"""Finds unmet demand with WNTR alone, which reads the file and applies the failures in its own way."""

import contextlib
import tempfile
import warnings

import numpy as np

_METRES_AT_20_PSI = 20 / 0.4333 * 0.3048


def wntr_unmet(path, links, hours=24, *, solver="epanet"):
    """Returns the mean unmet demand, in the file's unit, with the links of these ids closed for good.

    Full demand needs 20 psi. The solver "epanet" is WNTR's `EpanetSimulator`. It reports only at the file's
    regular steps, and lets an empty tank supply water through a short and wide pipe, as each tank of Net3
    has. The solver "wntr" is WNTR's own, which is slower and has neither fault.
    """
    import wntr

    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        warnings.simplefilter("ignore")
        network = wntr.network.WaterNetworkModel(str(path))
        times, hydraulics = network.options.time, network.options.hydraulic
        times.duration = round(hours * 3600)
        times.report_timestep = "ALL" if solver == "wntr" else times.hydraulic_timestep
        hydraulics.demand_model, hydraulics.minimum_pressure = "PDA", 0
        hydraulics.required_pressure = _METRES_AT_20_PSI
        network.options.quality.parameter = "NONE"
        _close(network, set(links))
        if solver == "wntr":
            results = wntr.sim.WNTRSimulator(network).run_sim(convergence_error=True)
        else:
            results = wntr.sim.EpanetSimulator(network).run_sim(convergence_error=True)
    delivered = results.node["demand"][network.junction_name_list]
    demands = [junction.demand_timeseries_list for _, junction in network.junctions()]
    scale = hydraulics.demand_multiplier
    due = np.array([[one.at(time, multiplier=scale) for one in demands] for time in delivered.index])
    lacking = np.clip(due - delivered.to_numpy(), 0, np.maximum(due, 0)).sum(axis=1)
    mean = lacking[:-1] @ np.diff(delivered.index) / times.duration if hours else lacking[0]
    return float(mean / wntr.epanet.util.FlowUnits[hydraulics.inpfile_units].factor)


def _close(network, links):
    """Closes these links, and removes whatever would open them."""
    from wntr.network import Control, ControlAction, LinkStatus

    def closing(actions):
        targets = [action.target()[0] for action in actions]
        return [
            ControlAction(target, "status", LinkStatus.Closed) if target.name in links else action
            for action, target in zip(actions, targets, strict=True)
        ]

    for name, control in list(network.controls()):
        if not isinstance(control, Control):
            control.update_then_actions(closing(control._then_actions))
            control.update_else_actions(closing(control._else_actions))
        elif control.actions()[0].target()[0].name in links:
            network.remove_control(name)
    for link in map(network.get_link, links):
        link.initial_status = LinkStatus.Closed
        if link.link_type == "Pipe":
            link.check_valve = False
        elif link.link_type == "Pump":
            link.speed_pattern_name = None
    network.reset_initial_values()
