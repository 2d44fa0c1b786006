"""Japanese vowels and plain CV syllables, in Hepburn romaji and kana."""

import unicodedata

VOWELS = ("a", "i", "u", "e", "o")

_ROWS = {
    "あいうえお": "a i u e o",
    "かきくけこ": "ka ki ku ke ko",
    "がぎぐげご": "ga gi gu ge go",
    "さしすせそ": "sa shi su se so",
    "ざじずぜぞ": "za ji zu ze zo",
    "たちつてと": "ta chi tsu te to",
    "だでど": "da de do",
    "なにぬねの": "na ni nu ne no",
    "はひふへほ": "ha hi fu he ho",
    "ばびぶべぼ": "ba bi bu be bo",
    "ぱぴぷぺぽ": "pa pi pu pe po",
    "まみむめも": "ma mi mu me mo",
    "やゆよ": "ya yu yo",
    "らりるれろ": "ra ri ru re ro",
    "わ": "wa",
}
_HIRAGANA = {
    romaji: kana
    for row, names in _ROWS.items()
    for kana, romaji in zip(row, names.split(), strict=True)
}
_KUNREI = {"si": "shi", "zi": "ji", "ti": "chi", "tu": "tsu", "hu": "fu"}
_TO_KATAKANA = ord("ア") - ord("あ")


def written(romaji: str, script: str) -> str:
    hiragana = _HIRAGANA[romaji]
    katakana = chr(ord(hiragana) + _TO_KATAKANA)
    return {"hiragana": hiragana, "katakana": katakana, "romaji": romaji}[script]


def romaji_of(text: str) -> str:
    """Of a syllable in any script, full or half width. Empty for anything else."""
    text = unicodedata.normalize("NFKC", text)
    for romaji, hiragana in _HIRAGANA.items():
        if _KUNREI.get(text, text) in (romaji, hiragana, written(romaji, "katakana")):
            return romaji
    return ""
