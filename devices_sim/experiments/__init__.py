"""The paper's experiments and the comparison of the profiles, all through `agent.trust`."""
