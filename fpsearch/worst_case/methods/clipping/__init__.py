"""The exact search under `capacity`: branch and bound, with a flow through clipped capacities."""
