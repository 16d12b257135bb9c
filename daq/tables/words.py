"""The words that instruments and their software use for units, headings and states, in several languages."""

import re

from drivers.units import is_gauge


def _any(words: str) -> re.Pattern[str]:
    return re.compile(words, re.IGNORECASE)


def _among(words: str) -> re.Pattern[str]:
    """Finds one of the words within a heading."""
    return _any(rf"(?<![a-zà-ÿа-я])(?:{words})(?![a-zà-ÿа-я])")


COMMON_UNIT = re.compile(
    r"(?:[pnuµμmchdkMG]?(?:g|m|s|Pa|bar|[Tt]orr|K|A|V|Ω|Ω|[Oo]hms?|Hz|N|J|W|F|L|l|mol|rad)|[°º˚]\s?[CF]|[℃℉]|C"
    r"|(?i:deg(?:rees?)? ?[CF]?)|°|%(?:\s?[Rr]\.?[HhFf]\.?)?|pp[mb]v?|min|h|sec|psi[agd]?|PSI[AG]?|m?bar[ag]|atm"
    r"|(?:mm|cm|in) ?(?:Hg|H[2₂]O)|(?:m?bar|[hkM]?Pa|psi) ?(?:\([ag]\)|abs)|rpm|RPM|[mµμu]?[VA] ?(?:DC|AC|dc|ac)"
    r"|OHM|[Vv]olts?|ct|lb|oz|1(?=/))(?:\^?-?[23]|[²³])?"
    r"(?:[/·*](?:[µμmcdk]?(?:g|m|s|K|L|mol|V|Pa)|min|h)(?:\^?[23]|[²³])?)*"
)
"""What may follow a number in its cell."""
_OTHER_UNIT = _any(
    r"sccm|slp?m|lpm|dB\w?|lux|lx|counts?|amps?|watts?|seconds?|minutes?|kelvin|celsius|fahrenheit|grams?|d|days?"
    r"|kg|mg|[hkm]?pa|mbar|torr|[o'*][CF]|(?:r|U|tr|rev)/min"
)
TIME_FORMAT = re.compile(r"(?i:[ymdhsjt]{1,4}(?:[-/.: ]+[ymdhsjtf]{1,4})+)|TS|RN")
"""What a row of units has under the heading of a time or of a record's number."""

UNIT_HEADING = _among(
    r"units?|uom|einheit(?:en)?|unit[éeà]s?|unidad(?:es?)?|eenheid|enhet|ед|единиц[аы]|단위|単位|单位"
)
SIGN_HEADING = _among(r"sign[eo]?|sgn|segno|sinal|teken|vorzeichen|vz|pol(?:arit[yäéà]t?)?|знак|부호|符号|極性|\+/?-|±")
STABLE_HEADING = _among(r"stab(?:le|il[e]?|ility|ilit[äéà]t?)?|estable|settled|steady|valid|gültig|안정|安定|稳定")
STATUS_HEADING = _among(
    r"status|state?|stato|flags?|quality|zustand|[ée]tat|statut|estado|статус|состояние|상태|状態|状态|ステータス"
)
REMARK_HEADING = _among(
    r"remarks?|comments?|notes?|memo|events?|annotations?|bemerkung(?:en)?|kommentar|notiz|remarques?|commentaires?"
    r"|observa[cç]\w+|notas?|comentarios?|примечание|비고|메모|備考|备注"
)
COUNTER_HEADING = _any(
    r"#|no\.?|nr\.?|n°|i|n|id|index|number|run|trial|repeat|record|(?:scan|sweep|sample)(?: ?(?:#|no\.?|number))?"
    r"|번호|순번|番号|序号"
)
_CHANNEL = r"ch(?:an(?:nel)?)?|kanal|canale?|voie|канал|채널|チャンネル|通道"
_SOURCE = r"sensor|probe|capteur|sonde|fühler|messstelle|센서"
_NUMBERED = r"\.?[ _-]?(?:#|no\.?|nr\.?|id|number|name|번호)"
CHANNEL_HEADING = _any(rf"(?:{_CHANNEL})(?:{_NUMBERED})?|(?:{_SOURCE}){_NUMBERED}")
"""Over whole numbers that are labels."""
KIND_HEADING = _any(
    rf"(?:{_CHANNEL}|{_SOURCE}|function|funktion|fonction|quantity|(?:mess)?größe|grandeur|parameter|variable|tag)"
    rf"(?:{_NUMBERED})?"
)
DIFFERENCE_HEADING = _any(
    r"(?!.*\b(?:with(?:out)?|after|before|incl|mit|ohne|nach|vor|avec|sans|après|avant)\b|.*[전후]$)"
    r"(?:.*(?:(?<![a-z])(?:corrections?|deviations?|errors?|diff(?:erence)?s?|offset|bias|residuals?|delta|dT|[ée]cart"
    r"|erreur|corrección|desviación)(?![a-z])|korrekt(?:ion|ur)|abweichung|differenz|[Δ∆]|보정값|편차|오차|偏差|誤差))"
)
"""Matches at the start of the heading of a difference, such as a correction; not of a value after correction."""
DATE_HEADING = _among(r"date|datum|fecha|data|дата|날짜|일자|日付|日期")
TEMPERATURE_HEADING = _any(r"temp|темп|온도|温度|bath|ambient|room|oven|furnace|dew|thermo|^t[ _]?\d*$")
ELECTRIC_HEADING = _any(r"charge|ladung|carga|capaci|kapazi|전하|용량|電荷|容量|^[qc][ _]?\d*$")

NET = _any(r"n|nt|net(?:to)?|net weight")
WEIGHT_KIND = _any(rf"{NET.pattern}|[gbt]|g#|gs|tr|pt|t[12]|gross(?: weight)?|brut(?:to|o)?|tar[ea](?: weight)?")
SETTING = _any(
    r"(?:nom(?:inal[e]?|\.)|target|set ?point|(?:pre-?)?tar[ea]|toleran(?:ce|z)|(?:upper |lower )?limit|soll(?:wert)?"
    r"|nennwert|consigne|공칭값?|용기|風袋|公称値)(?: (?:value|mass|weight))?(?: ?\(.*\))?:?"
)
"""The label of a row that holds a number, but no reading."""
NO_READING = _any(r"[-+]?nan|[-–—]{2,}(?:[.,]-+)?|\*{3,}|no ?data")
SIGNS = {"+": "+", "＋": "+", "-": "-", "−": "-", "–": "-", "－": "-"}
YES = _any(r"y|yes|true|1|ja|wahr|oui|vrai|s[ií]|да|예|はい|是")
NO = _any(r"n|no|false|0|nein|falsch|non|faux|нет|아니오|いいえ|否")
SOUND = _any(r"st|s|s s|qt|ok|good|valid|normal|stab(?:le|il[e]?)|estable|gut|gültig|i\.?o\.?|정상|안정|安定|稳定|正常")
UNSTABLE = _any(
    r"us|s ?d|\?|(?:un|in|not |nicht )stab(?:le|il[e]?)|inestable|instável|unsettled|dynamic|(?:in )?motion"
    r"|нестабильно|불안정|不安定|不稳定"
)
OUT_OF_RANGE = _any(
    r"[-+]?(?:o\.?l\.?|ovl?d|ovf|ovr|over|under|(?:over|under)[ _-]?(?:load|range|flow))|s [-+]"
    r"|stat (?:h|high|l|low)|\+{3,}|out of range"
    r"|(?:über|ueber|unter)(?:last|lauf|bereich)|(?:mess)?bereichs?(?:über|unter)schreitung|surcharge|sobrecarga"
    r"|sovraccarico|hors (?:plage|gamme)|fuera de rango|перегрузка|과부하|범위 ?초과|過負荷|オーバー|过载|超量程"
)
FAULTY = _any(
    r"(?:sensor )?(?:err(?:or|eur|ore)?|fault|off)(?: ?\d+)?|invalid|bad|no sensor|burn ?out|s i"
    r"|stat (?:err|off|cal|--).*|(?:sensor)?fehler"
    r"|ungültig|ошибка|오류|エラー|错误"
)


def is_unit(text: str) -> bool:
    """Whether text that stands alone, in a heading's brackets or in a cell, is surely a unit."""
    return bool(COMMON_UNIT.fullmatch(text) or _OTHER_UNIT.fullmatch(text) or is_gauge(text))


def sign_in(entry: str) -> str:
    """The sign that a cell ends in or spells, as in `-`, `N -` and `NEG`; or nothing."""
    word = entry.lower()
    spelt = "-" if word.startswith(("neg", "minus", "moins")) else "+" if word.startswith(("pos", "plus")) else ""
    return SIGNS.get(entry[-1:], spelt)


def bad_state(word: str) -> str | None:
    """What a status says against its reading."""
    word = " ".join(word.split())
    if UNSTABLE.fullmatch(word):
        return "unstable"
    if OUT_OF_RANGE.fullmatch(word) or word in ("OR", "UR", "UL"):
        return "overload or underrange"
    return "a fault" if FAULTY.fullmatch(word) else None
