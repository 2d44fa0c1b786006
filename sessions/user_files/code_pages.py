"""The old encodings in which Excel and Notepad save each language, and signs of a wrong one."""

import re

# With each language's letters beyond a to z, where another code page would give other letters.
_LANGUAGES = {
    "cp1250": {
        "cs": "áčďéěíňóřšťúůýž", "sk": "áäčďéíĺľňóôŕšťúýž", "pl": "ąćęłńóśźż", "hu": "áéíóöőúüű",
        "sl": "čšžćđ", "hr": "čćđšž", "bs": "čćđšž", "ro": "ăâîşţ", "sq": "çë",
    },
    "cp1251": dict.fromkeys(("ru", "uk", "bg", "be", "mk"), ""),
    "cp1252": {"is": "áðéíóúýþæö", "fo": "áðíóúýæø", "ca": "àçèéíïòóúü"},
    "cp1253": {"el": ""},
    "cp1254": {"tr": "çğıİöşüâîû"},
    "cp1255": {"he": ""},
    "cp1256": dict.fromkeys(("ar", "fa", "ur"), ""),
    "cp1257": {"et": "äõöüšž", "lv": "āčēģīķļņšūž", "lt": "ąčęėįšųūž"},
    "cp874": {"th": ""},
    "cp932": {"ja": ""},
    "cp949": {"ko": ""},
    "gbk": dict.fromkeys(("zh", "cmn"), ""),
    "cp950": dict.fromkeys(("zh-tw", "zh-hk", "yue"), ""),
}  # fmt: skip
_LETTER = r"[^\W\d_]"
# What Czech, Polish, Hungarian, Turkish and others turn into, and no Western language writes.
_MISREAD_AS_WESTERN = re.compile(
    rf"[ðþý]|è[aeiouíá]|[ìòù]{_LETTER}|õ(?!e)|ø[íá]|(?<!{_LETTER})øe"
    rf"|(?<!{_LETTER})œ[cćlmnprw]|[³¹¾¼¿]{_LETTER}(?<={_LETTER}..)|{_LETTER}{{3}}[³¹¾]"
    rf"|(?<!\w)[³¹¾]{_LETTER}|ñ(?![aeiouáéíóú])",
    re.IGNORECASE,
)
# A script's letters do not touch Latin ones, and a capital does not follow a small letter.
_MISREAD_SCRIPT = re.compile(
    "[A-Za-z][Ά-ӿ\u05d0-\u06ff\u0e00-\u0e7f]|[Ά-ӿ\u05d0-\u06ff\u0e00-\u0e7f][A-Za-z]"
    "|[а-я][А-Я]|[\x80-\x9f\ue000-\uf8ff]"
)


def code_page_of(language: str) -> tuple[str, str] | None:
    """The code page and the language's own letters. None for most Western languages."""
    code = language.strip().lower().replace("_", "-")
    for name in (code, code.split("-")[0]):
        for page, languages in _LANGUAGES.items():
            if name in languages:
                return page, languages[name]
    return None


def first_misread(text: str, language: str) -> int | None:
    """Where text that was decoded for this language shows that it was saved for another."""
    page = code_page_of(language)
    if page is None:
        found = _MISREAD_AS_WESTERN.search(text)
    elif letters := page[1]:
        # Loan words bring a few accents that these code pages all store alike.
        allowed = re.escape(letters + "éäöü")
        found = re.search(rf"(?![a-z{allowed}]){_LETTER}|{_LETTER}[±¶»®©]{_LETTER}", text, re.I)
    else:
        found = _MISREAD_SCRIPT.search(text)
    return found.start() if found else None
