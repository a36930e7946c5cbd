"""What exports call their columns. Each pattern is searched in a name's words, as "call id"."""

import re
import unicodedata

Ranked = tuple[str, ...]  # the surest first

_NUMBER = r"(id|no|nr|nbr|num|number|ref|reference|key|code|guid|uuid|sid)"
_CALL = r"(call|incident|inc|event|cad|cfs|case|ticket|job|contact|interaction|conversation|run)"
_ASSET = (
    r"(asset|equipment|equip|machine|engine|vehicle|truck|bus|aircraft|tail|locomotive|turbine|"
    r"pump|device|node|host|server|serial|unit)"
)

NUMBERED = rf"\b{_NUMBER}$|\b(zip|post|phone|ani|dnis|customer|account)"
TIMELIKE = r"time|date|datum|fecha|stamp|epoch|\b(dt|tm|dttm|ts|at|on|day|when)\b"
UTC = r"\b(utc|gmt|zulu)\b"
NOT_A_STEP = r"birth|\bdob\b|updat|modif|load|export|extract|\bas of\b|\bdue\b|watch|shift|schedul"

ARRIVED: Ranked = (
    r"receiv|recv|rcv|\btime of call|^(call|incident|alarm) ?(date ?)?(time|dt)|offered|incoming",
    r"creat|report|logged|\bopen|queued|\b(q|queue) (start|entry|enter)|enqueue|initiat|\balarm\b",
    r"arriv",
)
MENU = r"\b(ivr|vru|menu)\b"
STARTED: Ranked = (
    r"dispatch|\bdisp\b|assign|allocat|answer|(?<!dis)connect|accept",
    r"\b(ser|serv|service|svc|talk|agent|handle|work) (start|begin|began)|alerted|notified"
    r"|mobili[sz]ed",
    r"^(call )?(start|begin|began)",
    r"en ?route|\bmobile\b|respond",
)
ON_SCENE: Ranked = (r"on ?scene|at ?scene|on ?site|attendance", r"arriv(?!.*(hosp|dest))|\barv\b")
ENDED: Ranked = (
    r"avail|in ?service|\bfree\b|(wrap|acw|after call)\w* (up |work )?(end|finish|complet)",
    r"clear|\bclr\b|releas|\b(ser|serv|service|svc|talk|handle) (end|exit|stop)",
    r"\bend(ed|time|date)?\b|finish|complet|disconnect|hang ?up|\bstop|terminat",
    r"clos|resolv",
)
ANSWERED = r"answer|(?<!dis)connect"
OTHER_STEP = r"entry|entered|transport|hospital|\b(q|queue) |ring|hold|leave|left|depart"

HANDLE = r"handl|\baht\b"
DURATION: Ranked = (
    HANDLE,
    r"talk|\b(ser|serv|service|svc|busy|committed)\b|on task|billsec|conversation",
    r"duration|\bdur\b|length|elapsed|total ?time|cycle time|time spent"
    r"|^(seconds|secs|minutes|mins)$",
)
SERVICE_ALONE = "|".join(DURATION[:-1])  # a bare "duration" may include the wait
WAITED: Ranked = (r"wait|\b(q|queue|queued|queuing)\b|speed of answer|\basa\b|to answer", r"delay")
WRAP_UP = r"wrap|\bacw\b|after ?(call|contact)"
HOLD = r"\bhold\b"
NOT_SERVICE = rf"{'|'.join(WAITED)}|{WRAP_UP}|{HOLD}|{MENU}|\bring|respon|travel|level|abandon"
UNITS = {
    "ms": r"\b(ms|msec|millis\w*)\b",
    "s": r"\b(s|secs?|seconds?|billsec)\b",
    "m": r"\b(m|mins?|minutes?)\b",
    "h": r"\b(h|hrs?|hours?)\b",
}

CALL_ID: Ranked = (
    rf"^(master |cad |unique )?{_CALL} ?{_NUMBER}$",
    r"^(unique ?|record )?id$|^ucid$",
)
UNIT: Ranked = (
    rf"^(unit|vehicle|resource|apparatus|appliance|ambulance)( ?{_NUMBER}| name)?$",
    r"^(unit )?call ?sign$|^radio name$",
)
UNIT_TYPE: Ranked = (r"(unit|vehicle|resource|apparatus|appliance) (type|class|category)",)
TYPE: Ranked = (
    r"nature|problem|complaint",
    rf"^(final )?{_CALL} ?type( desc\w*| text)?$",
    rf"{_CALL} ?type|^type( text)?$",
    r"category|reason|topic|classification",
    r"desc",
)
PRIORITY: Ranked = (
    r"final.*(priority|grade|severity)",
    r"^priority$",
    r"priority|\bgrade\b|severity|urgency",
)
QUEUE: Ranked = (r"^(queue|skill|agency|team|department|campaign|split)( name| group)?$",)
OUTCOME = r"outcome|status|result|disposition|\bstate\b|terminat"
HUNG_UP = r"abandon|^aban|hang|hung|missed|unanswered|no.?answer|not.answered|^lost"
YES, NO = ("1", "y", "yes", "true", "t"), ("0", "n", "no", "false", "f")
COUNT: Ranked = (
    r"offered",
    r"^((number|no|num) (of )?|total )?(calls|contacts)( received)?$|volume|count$",
)
COUNTED = (
    r"\b(calls|contacts|arrivals|attendances?|incidents|visits|patients|presentations|requests"
    r"|cases|tickets|jobs|trips|events|demand|inbound|incoming|received|responses|dispatches"
    r"|emergencies|admissions)\b"
)
# These name a count only where the rows look like totals: one call can have two patients.
MAYBE_COUNT: Ranked = (rf"^total$|total.*{COUNTED}", COUNTED, r"^(n|num|number|cnt|qty)\b")
NOT_A_COUNT = r"answer|abandon|handled|missed|lost|agents?\b|staff|\b(rate|pct|percent|level)\b"
MEAN = r"\b(avg|average|mean|aht)\b"
CALENDAR = r"\b(year|quarter|month|week|day|hour|dow|weekday|weekend|holiday)\b"
BY_ITS_END = r"\bend(ing)?\b|^he$"
# In the order in which they are looked for: "hour of day" is no day, and "day of month" no month.
TIME_PARTS: dict[str, Ranked] = {
    "hour": (r"\b(hour|hr|hh|stunde|heure|hora|ora|uur)\b", r"^(h|he|hod|time|interval|period)$"),
    "day": (r"^(?!.*(week|year)).*\b(day|dd|dom|tag|jour|d[ií]a|giorno|dag)\b", r"^d$"),
    "month": (r"\b(month|mon|mo|mth|mm|monat|mois|mes|mese|maand)\b", r"^m$"),
    "year": (r"\b(year|yr|yyyy|jahr|ann[ée]e|a[ñn]o|anno|jaar)\b", r"^y$"),
    "minute": (r"\b(minutes?|min|mi|minuto|minuut)\b",),
    "second": (r"\b(seconds?|sec|ss|sekunde|seconde|segundo)\b",),
}

FAILED: Ranked = (
    r"fail|fault|malfunction|broke|breakdown|occur|\bdown\b|outage start",
    r"start|report|\bopen|creat|raised|logged|remov",
    r"^(event |work order )?(date|time|date ?time|timestamp)$",
)
REPAIRED: Ranked = (r"fix|repair|restor|return|\bup\b|back", r"\bend|finish|complet|resolv|clos")
NOT_A_FAILURE = (
    rf"{NOT_A_STEP}|install|commission|decom|in service|purchas|manufact|built|retire|warrant"
)
AGE: Ranked = (
    r"\bage\b|odometer|mileage|meter"
    r"|(operating|running|run|engine|flight|cumulative) (hours|hrs|time)",
    r"\b(hours|hrs|days|weeks|months|miles|km|kilomet\w+|cycles|time)\b",
)
NOT_AN_AGE = (
    r"down|repair|labou?r|between|since (last|prev)|\bm?t[bt][fr]\b|duration|cost|lead|wait"
)
ASSET: Ranked = (
    rf"^{_ASSET} ?({_NUMBER}|name|tag)$",
    rf"^{_ASSET}$",
    rf"^(system|item|component|tag|fleet|plant) ?({_NUMBER}|name)?$",
)
SITE: Ranked = (
    rf"^(site|depot|base|plant|garage|facility|cluster) ?({_NUMBER}|name)?$",
    r"^(location|system|region|station)$",
)
FLEET_SIZE: Ranked = (
    rf"^(fleet size|population|((number|no|num) of |total )?{_ASSET}s|{_ASSET} count)$",
)
FAILURE_COUNT: Ranked = (r"^(count|qty|quantity|(number of )?(failures|events)|failure count)$",)
WORK_ORDER: Ranked = (
    rf"^(work ?order|wo|order|ticket|notification|job|failure|event) ?{_NUMBER}$|^work ?order$",
)
WINDOW_END = r"^(end|end of \w+|(right.?)?censor\w*|suspen\w+|retired)$"
WINDOW_START = r"^(start|begin|installed|commissioned)$"
PLANNED = r"prevent|^planned|^scheduled|inspection|^pm$"

OF_CALLS = (
    r"\bcalls?\b|dispatch|\bqueue|agent|talk|incident|scene|answer|caller|\bcad\b|receiv|clear"
)
OF_FAILURES = (
    r"fail|\bfault|asset|repair|fixed|outage|down ?time|odometer|work ?order|equipment|machine"
    r"|serial|breakdown"
)


def words(name: str) -> str:
    """ "ReceivedDtTm", "received_dt_tm" and "Received Dt/Tm" are all "received dt tm"."""
    name = unicodedata.normalize("NFKC", name).replace("#", " number ")
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", name.lower()))
