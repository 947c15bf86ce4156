"""Follows the names that a gateway gives to fixed addresses."""

from agent.formats.identity.renames import in_safe_order


class Names:
    """A rename may be told twice, by a new list and by a response, but is returned once."""

    def __init__(self) -> None:
        self.by_address: dict[str, str] = {}
        self._last: list[tuple[str, str]] = []

    def relist(self, by_address: dict[str, str]) -> list[tuple[str, str]]:
        """Return the renames, in an order in which no device takes a name that is still in use.

        >>> names = Names()
        >>> _ = names.relist({"0x1": "hall", "0x2": "loft"})
        >>> names.relist({"0x1": "loft", "0x2": "hall"})
        [('hall', '0x1'), ('loft', 'hall'), ('0x1', 'loft')]
        """
        renamed = {
            old: address
            for address, old in self.by_address.items()
            if by_address.get(address, old) != old
        }
        new_names = {old: by_address[address] for old, address in renamed.items()}
        self.by_address = by_address
        self._last = list(new_names.items()) or self._last
        return in_safe_order(new_names, spare_name=lambda old: renamed[old])

    def rename(self, old: str, new: str) -> list[tuple[str, str]]:
        if old == new or (old, new) in self._last:
            return []
        self._last = [(old, new)]
        self.by_address = {
            address: new if name == old else name for address, name in self.by_address.items()
        }
        return [(old, new)]
