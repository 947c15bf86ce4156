"""How Home Assistant spells a name in an entity id."""

import re
from unicodedata import normalize

_NOT_IN_IDS = re.compile(r"[^a-z0-9]+")
# Where its transliteration differs from that of anyascii.
_OWN_SPELLINGS = str.maketrans(
    {"ъ": "", "ь": "", "ю": "iu", "я": "ia", "ћ": "tsh", "’": ""}
    | {"β": "b", "η": "e", "υ": "u", "φ": "ph", "χ": "kh"}
)
_IDEOGRAPH = re.compile("[\u4e00-\u9fff]")
# The voicing marks of kana, and pictures.
_DROPPED = re.compile("[\u3099\u309a\u2600-\u27bf\U0001f000-\U0001faff]")


def entity_id_of(name: str) -> str:
    """Spell a name as Home Assistant does in entity ids.

    >>> [entity_id_of(name) for name in ("Gäste Bad/Klima", "Køkken", "Спальня", "厨房")]
    ['gaste_bad_klima', 'kokken', 'spalnia', 'chu_fang']
    """
    if not name.isascii():
        from anyascii import anyascii

        name = _IDEOGRAPH.sub(r"\g<0> ", _DROPPED.sub("", normalize("NFKD", name).lower()))
        name = anyascii(name.translate(_OWN_SPELLINGS))
    return _NOT_IN_IDS.sub("_", name.lower()).strip("_")


def comparable(name: str) -> str:
    """Spell a name or an entity id so that the usual transliterations are equal.

    >>> comparable("Кухня") == comparable("kukhnia") == comparable("kukhnya")
    True
    """
    return entity_id_of(name).replace("ya", "ia").replace("yu", "iu")
