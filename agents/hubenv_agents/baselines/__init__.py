"""Idle, random, the rule, MPC and TLBO. It imports `policies` and the oracle."""
