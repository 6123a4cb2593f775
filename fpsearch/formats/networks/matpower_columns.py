"""Lists the columns of MATPOWER's matrices that fpsearch reads, and the names that a case's code uses."""

from __future__ import annotations

READ = {
    "bus": {"BUS_I": 1, "BUS_TYPE": 2, "PD": 3},
    "gen": {"GEN_BUS": 1, "GEN_STATUS": 8, "PMAX": 9, "PMIN": 10},
    "branch": {"F_BUS": 1, "T_BUS": 2, "BR_STATUS": 11},
    "dcline": {"F_BUS": 1, "T_BUS": 2, "BR_STATUS": 3, "PMIN": 10, "PMAX": 11},
}
"""The columns that are read from each matrix, counted from 1."""

FLOW_COLUMNS = {"BR_X": 4, "RATE_A": 6, "RATE_B": 7, "RATE_C": 8, "TAP": 9}
"""Only a physics needs these columns of `branch`, so a case loads whatever they hold."""

POWERS = ("PD", "PMAX", "PMIN")
"""These columns are in MW, so a case may convert them from another unit."""


def _numbered(first: int, names: str) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


INDEX_FUNCTIONS = {
    "idx_bus": _numbered(1, "PQ PV REF NONE")
    | _numbered(1, "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered(14, "LAM_P LAM_Q MU_VMAX MU_VMIN"),
    "idx_gen": _numbered(1, "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered(22, "MU_PMAX MU_PMIN MU_QMAX MU_QMIN")
    | _numbered(11, "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF"),
    "idx_brch": _numbered(1, "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered(14, "PF QF PT QT MU_SF MU_ST")
    | _numbered(12, "ANGMIN ANGMAX")
    | _numbered(20, "MU_ANGMIN MU_ANGMAX"),
}
"""The outputs of each of MATPOWER's index functions, in order and under their customary names."""

CONSTANTS = {name: number for outputs in INDEX_FUNCTIONS.values() for name, number in outputs.items()}
