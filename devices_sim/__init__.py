"""Simulated devices, attacks and monitors for hubtrust."""
