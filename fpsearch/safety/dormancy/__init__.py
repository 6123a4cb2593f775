"""The probability of failure conditions when failures lie dormant between periodic tests."""
