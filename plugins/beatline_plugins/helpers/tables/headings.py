"""What a column's heading says, in the languages that labs use."""

import re
import unicodedata
from typing import Literal

from beatline.plugins import role_from_name, words_of

Meaning = Literal[
    "", "time", "beat", "index", "interval", "heart rate", "label", "bad", "good", "end", "duration", "name"
]
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}

_UNITS = {
    "s": "s|secs?|seconds?|sek|sekunden?|seg|segundos|secondes?|secondi|с|сек|秒",
    "ms": "ms|msecs?|msek|millis|milli ?sec(onds?)?|millisekunden|millisecondes|milisegundos|мс|毫秒",
    "us": "[uμ]s|[uμ]sec|micros|microsec(onds?)?",
    "ns": "ns|nanos|nanosec(onds?)?",
    "min": "mins?|minutes?|minuten",
    "h": "h|hrs|hours?|stunden",
    "samples": "samples?",
    "bpm": "bpm|(1|beats|b) min",
    "mV": "mv|millivolts?",
    "uV": "[uμ]v|microvolts?",
}
_UNIT_ONLY = re.compile(
    r"|v|volts?|mmhg|nu|a ?u|hz|ohms?|units?|text|sample interval|(h+ )?mm ss.*|[\d.]+ sec"
)
_BRACKETS = str.maketrans("（）［］", "()[]")
_TICKS = re.compile(r"(.*?)[ _]*[\[(]?(?:in )?(?:1|s|sec) ?/ ?([1-9]\d{2,3}) ?(?:s|sec\w*)?[\])]?", re.I)
_TIME = (
    "time|times|timestamps?|time stamp|datetime|clock|elapsed|zeit|uhrzeit|zeitstempel|zeitpunkt|temps|heure"
    "|horodatage|tiempo|hora|tempo|tijd|tid|aika|czas|cas|ido|zaman|время|时间|時間|時刻|시간"
)
_START = "onset|start|begin|beginn|anfang|debut|inicio|inizio|from|von|начало|开始|開始"
_MEANINGS: dict[Meaning, str] = {
    "index": r"|#|index|idx|i|id|n|no|nr|num|number|row|counter|count|nseq|seq|unnamed \d+|sample"
    r"|(sample|beat|row|interval) (number|no|nr|index|id|count)|beat|schlag|nummer|numero",
    "duration": "(event )?(duration|dur|length|dauer|duree|duracion|duracao"
    "|durata|duur|kesto|длительность|时长|持续时间)",
    "end": r"(event )?(end|stop|offset|ende|fin|fine|fim|einde?|to|bis|конец|结束|終了) ?(time|zeit|tijd)?",
    "interval": r"((raw|corrected|korr\w*) )?((intervall?\w*|интервал\w*) )?"
    r"(rri?s?|r r|r ?to ?r|nni?s?|n n|ibis?|ppi?|p p|bb|bbi|inter ?beat|beat to beat|heart ?period)"
    r"( ?(intervall?\w*|int|data|values?|raw|corrected|series|интервал\w*|间期|間隔|간격|abstand))*( ?\d)?"
    r"|(rr )?intervall?(s|e|es|o|os|i)?|интервалы?",
    "heart rate": r"(hr|heart ?rate|hf|herzfrequenz|puls|pulse rate|fc"
    "|frequence cardiaque|frecuencia cardiaca|чсс|心率|心拍数)",
    "beat": r"(ecg |ppg )?(r ?)?(peaks?|waves?|points?|qrs|beats?|r|zacken?)"
    "( ?(times?|locations?|locs?|positions?|index|indices))?",
    "time": rf"t|ts|(.* )?({_TIME})( .*)?|(event )?({_START}) ?(time|zeit|tijd)?",
    "bad": r"(is )?(blocker|offline|artifacts?|artefa[ck]ts?|bad|invalid|reject(ed)?|excluded?)",
    "good": r"(is )?(valid|good|nn)( flag)?",
    "label": r"(beat )?(labels?|annotations?|ann|symbol|types?|class|a)",
    "name": r"(event|trial|epoch|marker|sleep)? ?(name|type|label|description|text)|events?|markers?"
    "|triggers?|condition|phase|task|stage|sleep stage|comments?|notes?|ereignis|bezeichnung|bedingung|nom"
    "|evenement|nombre|evento|nome|naam|название|событие|名称|事件|名前",
}  # fmt: skip
_PATTERNS = {meaning: re.compile(pattern) for meaning, pattern in _MEANINGS.items()}


def known_unit(text: str) -> str:
    words = words_of(text)
    return next((unit for unit, spellings in _UNITS.items() if re.fullmatch(spellings, words)), "")


def tick_s(unit: str) -> float | None:
    """The length of a unit such as 1/1024 s."""
    return 1 / int(match[1]) if (match := re.fullmatch(r"1/([1-9]\d*) s", unit)) else None


def is_unit(cell: str) -> bool:
    return bool(
        known_unit(cell) or _UNIT_ONLY.fullmatch(words_of(cell)) or re.fullmatch(r"[\[(].*[\])]", cell)
    )


def name_and_unit(heading: str) -> tuple[str, str]:
    """From "RR [ms]", "RR (ms)", "rr_ms", "RR in ms" or "rrMs". A unit in the name also stays in it."""
    # Hexoskin follows each heading with the address of its description.
    heading = re.sub(r"(?<=\])\(/.*\)$", "", unicodedata.normalize("NFC", heading).translate(_BRACKETS))
    if (match := _TICKS.fullmatch(heading)) and match[1]:
        return match[1], f"1/{match[2]} s"
    if (match := re.fullmatch(r"(.*?)\s*[\[(]\s*([^\[(]*?)\s*[\])]", heading)) and match[1]:
        if unit := known_unit(match[2]):
            return match[1], unit
        if "[" in heading or _UNIT_ONLY.fullmatch(words_of(match[2])):
            return match[1], match[2]
    last = _words(heading).rpartition(" ")[2]
    return heading, known_unit(last) if last != "sample" or " " in _words(heading) else ""


def _words(name: str) -> str:
    return words_of(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name))


def meaning_of(name: str) -> Meaning:
    words = _words(name)
    if name == "I":
        return ""
    stem, _, last = words.rpartition(" ")
    unit = known_unit(last)
    if unit and not stem and last != "sample":
        return (
            "heart rate"
            if unit == "bpm"
            else "index"
            if unit == "samples"
            else "time"
            if unit in SECONDS
            else ""
        )
    if unit and stem:
        words = stem.removesuffix(" in")
    found: Meaning = next((meaning for meaning, pattern in _PATTERNS.items() if pattern.fullmatch(words)), "")
    return "heart rate" if not found and unit == "bpm" else found


def is_known(heading: str) -> bool:
    name, unit = name_and_unit(heading)
    return bool(words_of(name)) and (bool(meaning_of(name)) or role_from_name(name, unit) != "other")
