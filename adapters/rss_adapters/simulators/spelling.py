"""How well a few words suit a code page. Read in a wrong one, most words are misspelled."""

import re
import unicodedata

_WORD = re.compile(r"[^\0-@\[-`{-\x7f\xa0’、。（）]+")
_AROUND_WORDS = "€°²–—„“”«»"
# How a word is spelled, in lower case, by the languages of each code page. The likelier come first.
SPELLINGS = {
    "cp1252": "[a-zß-öø-ýœšž]+",
    "cp1250": (
        "(?!.*[^adeiouyąęó]ź)[a-ząćęłńóśźż]+|[a-záäčďéěíĺľňóôŕřšťúůýž]+"
        "|[a-záéíóöőúüű]+|[a-zčćđšž]+|[a-zăâîşţ]+"
    ),
    "mac_roman": "[a-zß-öø-üœ]+",
    "cp1257": "[a-ząčęėįšųūž]+|[a-zāčēģīķļņšūž]+|[a-zäõöüšž]+",
    "cp1254": "[a-zâçğıîöşûü\u0307]+",
    "cp949": "[a-z가-힣]+",
    "gb18030": "[a-z一-鿿]+",
    "big5": "[a-z一-鿿]+",
    "cp1255": "(?!.*[ךםןףץ].|.+[כמנצ]$)[א-ת׳״]+",
    "cp1253": "(?!.*ς.|.*σ$|.*[^αάεέοόυ][ϊϋ])([α-ω]{1,3}|[α-ωϊϋ]*[ά-ίό-ώΐ][α-ωϊϋ]*)",
    "cp1251": "(?![ыь]|.*[^аеёиоуыэюяєії]й|й[^оеь])((?=.*[аеёиоуыэюяєіїъ])[а-џґ]+|[а-я]{1,3})",
    "cp1256": "(?!.*[ةى].)[ء-غف-ْپچژکگ]+",
    "cp874": "([เ-ไ]?[กขคง-ฮ][ัิ-ู]?[็-์]?า?[ะำๆฯ]?)+",
    "cp932": "[a-zぁ-ヾ一-鿿々]+|[ｦ-ﾟ]{3,}",
}
# The East Asian code pages keep their everyday characters together, in these codes.
_EVERYDAY = {
    "cp932": rb"[\x81-\x98].|.",
    "gb18030": rb"[\xa1-\xd7][\xa1-\xfe]|.",
    "cp949": rb"[\xa1-\xc8][\xa1-\xfe]|.",
    "big5": rb"[\xa1-\xc6].|.",
}
# The sounds that few Korean syllables have: tense first consonants, and these last ones.
_RARE_IN_KOREAN = re.compile("[ᄁᄄᄈᄊᄍᆩᆪᆬᆮᆰ-ᆶᆿ-ᇂ]")


def oddity(text: str, page: str) -> float:
    """The share of its letters beyond ASCII that are unlike the writing of this code page."""
    words = [word.strip(_AROUND_WORDS) for word in _WORD.findall(text)]
    letters = [(letter, word) for word in words for letter in word if not letter.isascii()]
    misspelled = {word for word in {*words} if not _is_a_word(word, page)}
    odd = sum(word in misspelled for _, word in letters)
    rare = sum(_is_rare(letter, page) for letter, _ in letters)
    return (odd + max(0, rare - len(letters) / 5)) / (len(letters) or 1)  # a few may be rare


def _is_a_word(word: str, page: str) -> bool:
    lower = word.lower()
    is_cased = page in _EVERYDAY or word.isupper() or word[1:] == lower[1:]
    has_only_accents = re.fullmatch("[ß-ž]{2,}", lower)
    return is_cased and not has_only_accents and bool(re.fullmatch(SPELLINGS[page], lower))


def _is_rare(letter: str, page: str) -> bool:
    is_everyday = re.fullmatch(_EVERYDAY.get(page, b"."), letter.encode(page))
    return not is_everyday or bool(_RARE_IN_KOREAN.search(unicodedata.normalize("NFD", letter)))
