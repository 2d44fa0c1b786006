"""The 39 ARPAbet phones of American English."""


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


VOWELS = _names("AA AE AH AO AW AY EH ER EY IH IY OW OY UH UW")
STOPS = _names("B D G K P T CH JH")
"""With the affricates, which also begin with a closure."""
FRICATIVES = _names("DH F HH S SH TH V Z ZH")
NASALS = _names("M N NG")
APPROXIMANTS = _names("L R W Y")
PHONES = VOWELS | STOPS | FRICATIVES | NASALS | APPROXIMANTS
SILENCE = "SIL"


def plain_phone(label: str) -> str:
    """A phone as people write it, such as `ah0`, in capitals and without its stress."""
    return label.strip().upper().rstrip("012")


def arpabet_of(label: str) -> str | None:
    """For a label in capitals, such as `AH0`. Small letters are IPA."""
    name = label.rstrip("012")
    return name if name in PHONES else None
