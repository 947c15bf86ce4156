"""Tells of incidents through Home Assistant's API: in its list of notifications, and on phones.

The `notifier` compares the open incidents with what the `ledger` says has been told, and has
`entries` and `phones` make up the difference.
So a restart of either side loses and repeats nothing.
"""
