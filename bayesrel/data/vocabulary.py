"""The words that the reader knows: headers, status codes and units."""

import re
import unicodedata
from functools import lru_cache

_BREAKS = re.compile(r"(?<=[^\W\d_])[-_./ ]+(?=\w)|(?<=\d)[-_./ ]+(?=[^\W\d_])|\s+")


def fold(text: str) -> str:
    """Reduce a header or code to lower-case words without accents or punctuation."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def name_key(text: str) -> str:
    """Reduce a name to one spelling, so that 'P-1', 'p 1' and 'P1' agree, but not '1-11' and '11-1'."""
    return _BREAKS.sub("", text.casefold()) or text


def _set(phrases: str) -> frozenset[str]:
    return frozenset(fold(phrase) for phrase in phrases.split(","))


_SPELLINGS = {
    "s": "s, sec, secs, seconds",
    "min": "min, mins, minutes, minuten, minutos",
    "h": "h, hr, hrs, hour, hours, std, stunden, heures, horas",
    "days": "d, day, days, tage, jours, días",
    "weeks": "wk, wks, week, weeks, wochen",
    "months": "mo, month, months, monate, mois, meses",
    "years": "yr, yrs, year, years, jahre, ans, años",
    "cycles": "cycle, cycles, zyklen, ciclos",
    "km": "km, kilometres, kilometers, kilometer",
    "miles": "mi, miles",
    "revolutions": "revs, revolutions",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in _set(words)}
SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400, "weeks": 604800, "months": 2629800, "years": 31557600}

MISSING = frozenset(["", "*", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "null", "<na>"])
POSITIONS = "position, pos, side, slot, wheel position, einbauort"  # headers, of where on its asset a part is
TOTALS = _set(
    "total, totals, grand total, sum, summe, gesamt, insgesamt, totale, totaal, suma, итого, 合计, 合計"
)
SUMMARIES = TOTALS | _set(
    """subtotal, sub total, mean, average, avg, median, std dev, stdev, standard deviation, mtbf, mttf,
    mittelwert, zwischensumme, moyenne"""
)

FAILED = _set(
    """f, fail, fails, failed, failure, failures, broken, broke, dead, died, death, event, exact,
    uncensored, not censored, corrective, breakdown, defective, worn out, cracked, fractured, ruptured,
    ausfall, ausgefallen, defekt, panne, en panne, défaillance, défaillant, fallo, falla, falha, guasto,
    отказ, 故障, 失效"""
)
RUNNING = _set(
    """s, c, rc, susp, suspend, suspended, suspension, suspensions, cens, censor, censored, right,
    right censored, running, still running, in service, still in service, operating, working, alive,
    survived, survivor, surviving, unfailed, not failed, no failure, runout, run out, preventive,
    preventative, pm, planned, scheduled, preventive removal, preventive replacement,
    preventive maintenance, planned replacement, did not fail, intact, unbroken, uncracked, in use,
    still in use, withdrawn, zensiert, läuft, in betrieb, intakt, censuré, en service, censurado,
    suspendido"""
)
# These mean "did not fail" only beside a word for failure: alone, R may be a repair.
PERHAPS_RUNNING = _set("r, ok, good, pass, passed, active, removed, retired, none")
# A word of a suspension's code that tells whether the unit is still in service.
TAKEN_OUT = _set(
    "removed, removal, replaced, replacement, preventive, preventative, pm, planned, scheduled, retired, "
    "withdrawn, scrapped, decommissioned, sold, discarded, ausgebaut"
)
STILL_THERE = _set("running, service, operating, working, use, active, läuft, betrieb")
PASSED = _set("ok, good, pass, passed")
INTERVAL = _set("interval, interval censored, intervalcensored")
LEFT = _set("left censored, lc")
# These say that a unit failed and no more. Other words for failure may name one mode of several.
PLAINLY_FAILED = _set("fail, fails, failed, failure, failures, exact, uncensored, not censored")
YES = _set("1, true, t, yes, y, x, ja, wahr, oui, vrai, sí, verdadero")
NO = _set("0, false, f, no, n, nein, falsch, non, faux, falso")

_HEADERS = {
    "status": """status, state, state f or s, f or s, f s, censor, cens, c, censoring, censor code,
        censoring code, censoring type, censoring indicator, censor flag, event type, failure status,
        outcome, result, reason, removal reason, reason for removal, zustand, état, statut, estado, stato,
        статус, 状态, 状態""",
    "event": """event, failed, fail, failure, dead, death, died, broken, observed, event observed,
        uncensored, is failed, has failed, is failure, failure flag, fail flag, event flag,
        failure indicator, event indicator, ausfall, ausgefallen""",
    "censored": """censored, suspended, suspension, susp, is censored, is suspended, right censored,
        running, still running, is running, alive, survived, unfailed, not failed, runout, run out,
        censored flag, zensiert""",
    "failures": """failures, fails, failure times, failure time, failed times, number failed, n failed,
        qty failed, number of failures, no of failures, units failed, failed units, deaths, ausfälle""",
    "suspensions": """suspensions, survivors, suspension times, suspension time, censored times,
        censored time, censoring times, right censored times, number suspended, number censored,
        n censored, n suspended, number of suspensions, units suspended, suspended units, runouts""",
    "mode": "mode, failure mode, fail mode, cause, failure cause, cause of failure, failure type, mechanism",
    "count": """count, counts, n, qty, quantity, freq, frequency, frequencies, number in state,
        number in group, units, number of units, no of units, n units, num units, unit count,
        number of items, number of parts, quantity shipped, units shipped, anzahl, menge, häufigkeit,
        quantité, effectif, cantidad, frecuencia, количество, 数量""",
    "entry": """entry, entry age, entry time, age at entry, tl, left truncation, truncation,
        truncation time, truncation age, delayed entry, entered""",
    "right_truncation": """tr, right truncation, right truncation age, right truncation time,
        right truncated at""",
    "inspected": """inspected, tested, examined, number inspected, number tested, n inspected, n tested,
        units inspected, units tested, sample size, at risk, number at risk, n at risk, n risk""",
    "lower": """lower, left, xl, from, start, start time, lower bound, lower limit, interval start,
        time from, age from, lower time, last inspected, last inspection, von""",
    "upper": """upper, right, xr, to, end, end time, stop, stop time, upper bound, upper limit,
        interval end, time to, age to, upper time, bis""",
    "start": """installed, installation, install date, installation date, date installed, installed on,
        start date, in service date, date in service, commissioned, fitted, shipped, ship date, einbau,
        einbaudatum""",
    "end": """removal, removed, removal date, date removed, removed on, end date, failure date,
        date failed, failed on, date of failure, replaced, replacement date, ausbau, ausbaudatum,
        ausfalldatum, claim date, return date, date of return, date returned""",
}
_ROLES = {name: role for role, names in _HEADERS.items() for name in _set(names)}
_TIME = _set(
    """time, times, age, ages, life, lives, lifetime, lifetimes, duration, ttf, tbf, runtime, mileage,
    odometer, distance, exit, hours, hrs, minutes, seconds, days, weeks, months, years, cycles, km, miles,
    revolutions, survival, interval, zeit, standzeit, laufzeit, lebensdauer, dauer, stunden, betriebsstunden,
    temps, durée, heures, tiempo, horas, время, наработка, 时间, 時間"""
)
_NOT_TIME = _set(
    "repair, down, lead, per, rate, date, stamp, entry, maintenance, inspection, warranty, setup"
)
_MONEY = _set("cost, costs, price, kosten, preis, coût, prix, costo, precio, usd, eur, gbp")
_NAMES = _set(
    """id, serial, sn, vin, part, pn, item, unit, asset, tag, name, number, no, nr, index, row, specimen,
    sample, component, tool, werkzeug, seriennummer"""
)
_GROUPS = _set(
    """group, batch, lot, supplier, vendor, manufacturer, brand, make, model, design, version, material,
    site, plant, location, region, line, machine, tester, operator, shift, treatment, gruppe, charge,
    lieferant"""
)
_CONDITIONS = _GROUPS | _set(
    "temp, temperature, ambient, voltage, volts, stress, load, pressure, humidity, speed, feed, temperatur"
)
_OF_CONDITIONS = _set("air, oil, c, f, k, deg, degc, rpm, bar, psi, kn, kv, v, rate")
_FILLERS = _set("type, kind, class, level, of, test, num")
_OF_TIME = _set(
    """to, at, in, on, since, until, failure, fail, failed, event, run, running, test, service, operating,
    total, removal, new, state, end, of, or, suspension, censoring, million, millions, thousand, thousands,
    t, x"""
)
COUNT_HINT = re.compile(
    r"^(?:|num|no|weights?|w|wt|amount|pieces|pcs|anz|stuck)$"
    r"|^(?:number|n|n(?:o|r|um) of|num)\b|\b(?:count|qty|quantity)\b"
)
_STATUS_HINTS = _set(
    """status, state, condition, result, outcome, flag, code, ok, fail, failed, failure, event, censor,
    censored, suspended, running, alive, dead, broken, survived, working, removed, replaced"""
)


# Within "FailureDate", "machineID" and "PMType".
_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID\b)|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str | None]:
    """Return a header's folded name, and what it has in brackets: 'Life [min]' gives ('life', 'min')."""
    text = unicodedata.normalize("NFKC", header[:200])
    bracket = re.search(r"[(\[]([^()\[\]]*)[)\]]", text)
    if bracket:
        text = text.replace(bracket[0], " ")
    name = fold(_WORD_BREAK.sub(" ", text))
    return name, (bracket[1].strip() or None) if bracket else None


def unit_of(header: str) -> str | None:
    """Return the unit that a header states, in brackets or as a word."""
    name, bracket = split_header(header)
    if bracket:
        return UNITS.get(fold(bracket), bracket)
    words = name.split()
    if {"million", "millions", "thousand", "thousands", "1000", "k"} & set(words):
        return None
    return next((UNITS[word] for word in reversed(words) if word in UNITS), None)


def role_of(header: str) -> str | None:
    """Return what a header says its column holds, or None if it is not known."""
    name, bracket = split_header(header)
    words = name.split()
    if _MONEY.intersection(words):
        return "money"
    if name in _ROLES:
        is_measure = _ROLES[name] == "count" and fold(bracket or "") in {"hz", "khz", "mhz", "rpm", "cycles"}
        return "condition" if is_measure else _ROLES[name]
    if len(words) > 1 and words[-1] in UNITS:  # entry_years, lower_h
        role = _ROLES.get(" ".join(words[:-1]))
        if role in ("entry", "lower", "upper", "failures", "suspensions"):
            return role
    # Without the digits, so that time2 is a second time.
    return _role_by_word({word.rstrip("0123456789") for word in words}) or ("time" if name == "t" else None)


def _role_by_word(words: set[str]) -> str | None:
    if words & _TIME and not words & _NOT_TIME:
        return "suspensions" if words & {"suspension", "suspended", "censored", "unfailed"} else "time"
    if words & _STATUS_HINTS:
        return "status" if "status" in words else None
    if words & _CONDITIONS:
        return "condition"
    return "name" if words & _NAMES else None


def is_plain(header: str) -> bool:
    """Say whether a header names a unit or a condition, and has no unknown word that could change that."""
    return set(split_header(header)[0].split()) <= _NAMES | _CONDITIONS | _FILLERS


def is_plain_time(header: str) -> bool:
    """Say whether a header names a life or a time, and has no other word that could make it a condition."""
    return set(split_header(header)[0].split()) <= _TIME | _OF_TIME | UNITS.keys()


def is_condition(header: str) -> bool:
    """Say whether a header names a condition and nothing else, as 'Temp C' does and 'Feed roll' does not."""
    words = set(split_header(header)[0].split())
    return bool(words & _CONDITIONS) and words <= _CONDITIONS | _OF_CONDITIONS


def is_position(header: str) -> bool:
    return split_header(header)[0] in _set(POSITIONS)


def is_group(header: str) -> bool:
    """Say whether a header names a group of separate units, rather than one asset."""
    words = set(split_header(header)[0].split())
    return bool(
        words & (_CONDITIONS - {"machine", "line"} | {"part", "pn", "component", "item", "type", "block"})
    )


def is_label(header: str) -> bool:
    """Say whether a header is over identifiers, such as part or lot numbers, and not over amounts."""
    words = set(split_header(header)[0].split())
    return bool(words & {"id", "serial", "sn", "pn", "vin"}) or (
        bool(words) and words <= _NAMES | _GROUPS | _FILLERS
    )


def mentions_running(text: str) -> bool:
    """Say whether a text has, somewhere in it, words for a unit that did not fail."""
    padded = f" {fold(text)} "
    return any(f" {phrase} " in padded for phrase in _RUNNING_PHRASES)


_RUNNING_PHRASES = {phrase for phrase in RUNNING - {"right"} if len(phrase) > 2} | _set(
    """survivors, still, not fail, never failed, not broken, no fault, no defect, no damage, nff,
    end of test, test ended, test stopped"""
)
