"""How English spelling and digits are usually said. For words that no dictionary has."""

import re

_CONSONANT = "[bcdfgklmnpstvz]"
_LONG = f"(?={_CONSONANT}(e[sd]?|ing)$)"
# The first pattern that matches at a place wins.
_RULES = [
    (re.compile(pattern), tuple(phones.split()))
    for pattern, phones in {
        "[ts]ion": "SH AH N", "ture": "CH ER", "ous$": "AH S", "eigh": "EY", "igh": "AY",
        "[ao]ugh": "AO", "tch": "CH", "dge": "JH", "sch": "S K", "^[kg]n": "N", "^wr": "R",
        "^ps": "S", "mb$": "M", "^gh": "G", "gh": "", "ch": "CH", "sh": "SH", "zh": "ZH",
        "th": "TH", "ph": "F", "wh": "W", "ck": "K", "ng": "NG", "n(?=k)": "NG", "qu": "K W",
        "ee|ea|ie|ey$": "IY", "oo|ew|ue|ui": "UW", "ai|ay|ei|ey": "EY", "oa|oe|ow$": "OW",
        "ou|ow": "AW", "oi|oy": "OY", "au|aw": "AO", "ar(?![aeiouy])": "AA R", "or": "AO R",
        "[eiu]r(?![aeiouy])": "ER", "(?<=[^aeiou])le$": "AH L",
        f"a{_LONG}": "EY", f"e{_LONG}": "IY", f"[iy]{_LONG}": "AY", f"o{_LONG}": "OW",
        f"u{_LONG}": "UW", "(?<=[aeiouy][^aeiou])e(?=s?$)|(?<=...)e$": "",
        "a$": "AH", "[eiy]$": "IY", "o$": "OW", "u$": "UW", "y(?=[aeiou])": "Y",
        "a": "AE", "e": "EH", "[iy]": "IH", "o": "AA", "u": "AH",
        r"(.)(?=\1)": "", "c(?=[eiy])": "S", "[cq]": "K", "j|g(?=e$)": "JH", "^x": "Z", "x": "K S",
        "(?<=[bdglmnrv])s$": "Z", "(?<=[aeiou])h$": "", "h": "HH",
        **{letter: letter.upper() for letter in "bdfgklmnprstvwz"},
    }.items()
]  # fmt: skip
_SMALL = (
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten",
    "eleven", "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen",
    "nineteen",
)  # fmt: skip
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_POWERS = ((1_000_000, "million"), (1000, "thousand"), (100, "hundred"))


def sound_out(letters: str) -> tuple[str, ...]:
    """Phones for a word of the letters a to z."""
    phones: list[str] = []
    place = 0
    while place < len(letters):
        match, sounds = next(
            (match, sounds) for rule, sounds in _RULES if (match := rule.match(letters, place))
        )
        phones += sounds
        place = match.end()
    return tuple(phones)


def spell_digits(digits: str) -> list[str]:
    if len(digits) > 9 or digits.startswith("0"):
        return [_SMALL[int(digit)] for digit in digits]
    number = int(digits)
    if 1100 <= number < 2000 and number % 100 >= 10:  # most likely a year
        return _spell(number // 100) + _spell(number % 100)
    return _spell(number)


def _spell(number: int) -> list[str]:
    for power, name in _POWERS:
        if number >= power:
            return [*_spell(number // power), name, *_spell(number % power)]
    if number >= 20:
        return [_TENS[number // 10 - 2], *_spell(number % 10)]
    return [_SMALL[number]] if number else []
