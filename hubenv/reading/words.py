"""What the words of a header mean, in the languages that exports come in."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower-case words without accents or punctuation: "Unité_kW" is "unite kw"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = "".join(each for each in letters if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", bare))


class Words:
    """A set of words, each a regular expression."""

    def __init__(self, words: str) -> None:
        # An underscore stands for a space between two words of a phrase.
        choice = "|".join(words.split()).replace("_", " ?")
        self._pattern = re.compile(rf"\b(?:{choice})\b")

    def within(self, text: str) -> bool:
        """Whether one of the words is in `text`."""
        return self._pattern.search(plain(text)) is not None

    def are(self, text: str) -> bool:
        """Whether `text`, without what it has in brackets, is just one of the words."""
        return self._pattern.fullmatch(plain(re.sub(r"[(\[].*", "", text))) is not None


TIME = Words(
    r"\w{0,12}(date|time|datum|zeit|tijd)(s|stamp|stempel|punkt|raum|stip|utc|gmt)? ts dt epoch "
    r"unix utc gmt mtu horodat\w+ fecha data dato hora ora heure tid\w{0,5} aika czas period[eo]? "
    r"yyyymmdd(hh)? interval start end from von day tag hour last_changed last_updated"
)
START = Words(r"(interval)?start\w* begin\w* from von ab van debut inicio inizio fra fran anfang")
END = Words(
    r"(interval|hour|period)?end(e|ing|ed|time|date)? end(time)?_(gmt|utc) he to until till bis "
    r"tot eind\w* fin fim fine slut settlementdate"
)
UNIVERSAL = Words("utc gmt")
YEAR = Words("year yr yyyy yy jahr annee ano anno jaar ar vuosi")
MONTH = Words("month mo mon mm monat mois mes mese maand manad")
DAY = Words("day dy dd day_of_month tag jour dia giorno dag")
DAY_OF_YEAR = Words("doy day_of_year")
HOUR = Words(
    r"((delivery|opr|trading|local|start|end)_)?(hours?|hr|hh|he)"
    r"(_(end|ending|beginning|starting|start|of_day|utc))? h stunde heures? hora ora uur timme"
)
MINUTE = Words("minutes? min mi mn minuto minuut")
PERIOD = Words(r"((settlement|trading|delivery)_)?(period[eo]?|interval) sp ptu isp quarter_hour")
CLOCK = Words("time zeit uhrzeit tijd hhmm hrmn time_of_day")
ZONE = Words("(utc_)?offset time_zone tz zeitzone")
UNIT = Words("units? uom unit_of_measure(ment)? einheit eenheid unite unidade? unita enhet")
VALUE = Words("values? state wert valeur valore? waarde volume quantity usage mean")
SOURCE = Words("entity sensor statistic meter station channel device")
IDENTIFIER = Words(r"id ids ean mprn mpan nmi prm cups serial code number nr unnamed contador")
TOTAL = Words(r"\w*totaa?l[es]? \w*summ[ae] sum gesamt\w* average avg mean m(in|ax)(imum)? count")
PRICE = Words(r"\w*price[s]? \w*preis prix prijs \w*pris precio preco prezzo hinta costs? kosten")
CARBON = Words(r"co2\w* carbon emissions?")
TEMPERATURE = Words(r"\w*temp\w* t t2m tair dry_bulb dew ambient outdoor")
WIND = Words(r"wind\w* speed ws\w* wspd")
GENERATION = Words(r"pv\w* solar\w* sun photo\w+ wind\w* generation production yield erzeugung")
REGISTER = Words(r"cumul\w+ kumul\w+ register \w*zahlerstand \w*meterstand lifetime counter")

_MONTHS = (
    "january januar janner janvier januari enero gennaio janeiro",
    "february februar fevrier februari febrero febbraio fevereiro",
    "march marz maerz mrz mars maart mrt marzo marco marts",
    "april avril abril aprile",
    "may mai mei mayo maggio maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout augustus agosto augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)


def month_number(word: str) -> int | None:
    """The month whose name starts with `word`, if there is just one."""
    start = plain(word)
    found = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if any(name.startswith(start) for name in names.split())
    ]
    return found[0] if len(found) == 1 and len(start) >= 3 else None
