"""Tells people of incidents and group alerts, through Apprise.

The agent works out `notices` from its saved state, and its `dispatcher` decides when to try. Each
attempt is a short-lived `sender` process, which alone imports Apprise and keeps the `ledger` of
what has been told. So a sender that outlives a killed agent still records its delivery.

Nothing is imported here, because the sender must start without the engine.
"""
