"""What exports call their columns. Each pattern is searched in a name's words, as "call id"."""

import re
import unicodedata
from functools import lru_cache

from tasks.setup.translation import in_english

Ranked = tuple[str, ...]  # the surest first

_NUMBER = r"(id|no|nr|nbr|num|number|ref|reference|key|code|guid|uuid|sid)"
_CALL = r"(call|incident|inc|event|cad|cfs|case|ticket|job|contact|interaction|conversation|run)"
_ASSET = (
    r"(asset|equipment|equip|machine|engine|vehicle|truck|bus|aircraft|tail|locomotive|turbine|"
    r"pump|device|node|host|server|serial|unit|wtg|compressor|generator|lift|elevator|escalator|"
    r"crane|conveyor|press|robot|motor|inverter|transformer|well|functional location)"
)

AN_ID = rf"\b{_NUMBER}$"
NUMBERED = rf"{AN_ID}|\b(zip|post|phone|ani|dnis|customer|account|receiver$|calle[re]$)"
TIMELIKE = r"time|date|datum|fecha|stamp|epoch|\b(dt|tm|dttm|ts|at|on|day|when)\b"
UTC = r"\b(utc|gmt|zulu)\b"
NOT_A_STEP = (
    r"birth|\bdob\b|updat|modif|(?<!un)load|export|extract|\bas of\b|\bdue\b|watch|shift|schedul"
    r"|estimat|^est\b|expect|\btarget|deadline|promised|scrap|ingest|\bsync"
)

RECEIVED = (
    r"receiv|recv|rcv|\btime of call|^(call|incident|alarm) ?(date ?)?(time|dt)|offered|incoming"
)
CREATED = (
    r"creat|report|logged|\bopen|queued|\b(q|queue) (start|entry|enter)|enqueue|initiat|\balarm\b"
    r"|originat"
)
CAME_IN: Ranked = (RECEIVED, CREATED)
ARRIVED: Ranked = (*CAME_IN, r"arriv")  # "Arrival" may be the unit's, on scene
OCCURRED = r"occur"  # what the call is about, which comes before the call
MENU = r"\b(ivr|vru|menu)\b"

DISPATCHED = r"dispatch|\bdisp\b|assign|allocat|mobili[sz]|route|order"
ASSIGNED = r"dispatch|\bdisp\b|assign|allocat|answer|(?<!dis)connect|accept|picked up|pick ?up$"
MOBILISED = (
    r"\b(ser|serv|service|svc|talk|agent|handle|work) (start|begin|began)|alerted|notif(y|ied)"
    r"|mobili[sz]|paged|toned|tones|tasked|ordered|\bsent\b|called out|call ?out"
)
BEGAN = r"^(call )?(start|begin|began)"
MOVING = (
    r"en ?route|\bmobile\b|respon(d|se)|turn(ed)? ?out|rolling|on the way|under ?way|(left|"
    r"depart\w*) (station|base)"
)
SENT: Ranked = (ASSIGNED, MOBILISED)
STARTED: Ranked = (*SENT, BEGAN, MOVING)

AT_THE_SCENE = r"on ?scene|at ?scene|on ?site|attendance|at (the )?incident|on location"
ON_SCENE: Ranked = (AT_THE_SCENE, r"arriv(?!.*(hosp|dest))|\barv\b")
LATITUDE, LONGITUDE = (
    r"\blat(itud\w*)?\b|breitengrad",
    r"\b(lon|lng|long|longitud\w*)\b|l(ä|ae)ngengrad",
)
STATION: Ranked = (
    r"(first|respon\w*|answer\w*|attend\w*|deployed).*\b(station|base)\b",
    r"\b(station|base|firehouse)\b",
)
STATION_AREA = r"\b(area|ground|district|nearest|closest|second|\w*time)\b"  # not who answered
TO_THE_SCENE: Ranked = (
    r"first \w+ .*time|attendance|time to (the )?(scene|arriv)",
    r"\b(response|arrival)\b.*\b(time|sec\w*|min\w*|s)\b",
)

CLOSED = r"clos|resolv|solved"
ENDED: Ranked = (
    r"avail|in ?service|\bfree\b|(wrap|acw|after call)\w* (up |work )?(end|finish|complet)",
    r"clear|\bclr\b|releas|\b(ser|serv|service|svc|talk|handle) (end|exit|stop)",
    r"\bend(ed|time|date)?\b|finish|complet|disconnect|hang ?up|\bstop|terminat",
    CLOSED,
)
DEPARTED = r"\b(left|leave|leaving|depart\w*)\b(?! (station|base))|off ?scene|stood down|stand down"
AFTER_THE_SCENE = r"transport|hospital|destination|hand ?over"
CLOSING = rf"{CLOSED}|(record|report|incident|case|log) (end|complet|finish)|archiv"
ANSWERED = r"answer|(?<!dis)connect"
OTHER_STEP = r"entry|entered|transport|hospital|\b(q|queue) |ring|hold|leave|left|depart"

HANDLE = r"handl|\b(aht|tmo|dmt)\b"
TALK = (
    r"talk|\batt\b|acd ?time|(connected|interaction) time|\b(ser|serv|service|svc|busy|"
    r"committed)\b|on task|billsec|conversation"
)
SERVICE_ALONE: Ranked = (HANDLE, TALK)  # a bare "duration" may include the wait
DURATION: Ranked = (
    *SERVICE_ALONE,
    r"duration|\bdur\b|length|elapsed|total ?time|cycle time|time spent"
    r"|^(call (time )?(in )?)?(seconds?|secs?|minutes|mins?)$",
)
DELAY = r"delay"
WAITED: Ranked = (
    r"wait|hunt|\b(q|queue|queued|queuing)\b|speed of answer|\basa\b|to answer",
    DELAY,
)
SPACING = r"\b(gap|headway|between|since|inter ?arrival)\b"
WRAP_UP = r"wrap|^work ?time$|\bacw(time)?\b|after ?(call|contact)"
HOLD = r"\bhold\b"
NOT_SERVICE = (
    rf"{'|'.join(WAITED)}|{WRAP_UP}|{HOLD}|{MENU}|{SPACING}|\bring|respon|travel|level|aban(d|\b)"
)
SPAN = rf"{'|'.join(DURATION)}|{NOT_SERVICE}|processing|turnout|time (to|on|at)\b"
NO_LENGTH = (
    r"\b(bytes?|[kmg]b|size|serial|seq\w*|port|ext|extension|amount|cost|price|fare|weight|distance"
    r"|miles?|km|lat\w*|lon\w*|score|rating|age|content|message|file|payload)\b|(call|unique|linked)id"
    r"|\b(type|name|count|position|priority|block|beat|zone|district|area|ward|station|sector)\b"
    r"|precinct|dollar|\b(loss|damage|usd|eur|gbp|revenue|charge|fee|salary|population|personnel)\b"
    r"|coord|easting|northing|\b(temp\w*|value|percent|pct)\b"
)
UNITS = {
    "ms": r"\b(ms|msec|millis\w*)\b",
    "s": r"\b(s|secs?|seconds?|billsec)\b",
    "m": r"\b(m|mins?|minutes?)\b",
    "h": r"\b(h|hrs?|hours?)\b",
}

NAMED_CALL_ID = rf"^(master |cad |unique )?{_CALL} ?{_NUMBER}$"
CALL_ID: Ranked = (NAMED_CALL_ID, r"^(unique ?|record )?id$|^ucid$")
ANY_CALL_ID = (
    rf"{_CALL}\w* ?{_NUMBER}\b|^(unique|linked|session|record)? ?{_NUMBER}$|^(ucid|{_CALL}|request|"
    r"issue)$"
    rf"|(request|issue|session|correlation|document) ?{_NUMBER}$"
)
OF_A_PERSON = (
    r"caller(?!.*call id)|calling|phone|customer|account|\b(ani|cli|src|from|agent|user|patient)\b"
)
OF_PHONES = (
    r"\bring|alerting|talk|billsec|\b(ext|extension|channel|trunk|dst|leg|called|dialled|dialed)\b|"
    r"caller"
)
OF_UPDATES = r"updat|modif|\b(version|revision|changed?|mod count)\b"
PLACE = r"address|location|street|\b(lat|lon|zip|city|site|depot|station)"
PACKED_UNITS = (
    r"\b(units?|apparatus|resources?|vehicles?|appliances?|crews?|responders?|responding)\b"
)
OUTBOUND = r"^(outbound|outgoing|external out|from internal)\b(?! (hours|town))"
INWARD = r"\b(inbound|incoming)\b"
INBOUND = rf"^{INWARD}|^received$"
# These mean it only in a column about direction, or beside a value that means inbound.
ALSO_OUTBOUND = (
    r"^(o|out|ob|internal|dialer|dialler|placed|made|manual|preview|predictive|progressive)"
    r"( calls?)?$"
)
DIRECTION = r"^(call |leg )?(dir|direction|way|flow)$|^in out$|call type"
ENTERS_THE_QUEUE = r"enter ?queue|enqueue|^queued$|join\w* queue|queue (enter|entry)"
# In the order in which they are tried, on an event's words.
_STEPS = {
    "aside": (
        r"\bring|hold|pause|member|log ?(in|on|off|out)|scene|route|^(enrt?|onsc?|os)$|mobile$|"
        r"note|comment|^did$|"
        r"wrap\w* (start|begin)"
    ),
    "abandoned": r"aband|^exit|time ?out|missed|gave up|voicemail",
    "ends": (
        r"complet|hang ?up|hung up|\bend|finish|disconnect|releas|clear|avail|resolv|solved|"
        r"transfer|done|terminat|left|depart|^(avl|clr)$"
    ),
    "closes": r"clos|cancel",
    "starts": r"answer|connect|^disp|assign|accept|pick|mobili[sz]|progress|active|bridge|talk",
    "arrives": r"enter|queue|^new|offer|creat|receiv|open|incoming|arriv|logged",
}
OF_A_TICKET = r"progress|active|assign|accept"
AWAY_FROM_CALLS = (
    r"\b(break|lunch|meeting|offline|training|coaching|not ready|away|aux|paused?|logged (off|out)|"
    r"log ?(off|out)|unavailable|meal)\b"
)
AGENT_STATE = (
    rf"^(on |in )?((short|long|team|tea|coffee|comfort) )?{AWAY_FROM_CALLS}( \d+| break)?$|"
    r"^(available|ready|idle|online|busy|"
    r"on (a )?(call|queue)|talking|wrap ?up|"
    r"acw|admin|back office|logged (in|on)|log ?(in|on)|personal)$"
)
OF_ONE_CALL = r"^(call|ticket|incident) (id|no|number)$|caller|\b(topic|subject|problem|nature)\b"
SESSION = r"\blog(ged)? ?(in|on|out|off)\b|\b(sign|clock|punch)(ed)? ?(in|on|out|off)\b"
UNIT: Ranked = (
    r"^(responding |assigned )?(unit|vehicle|resource|apparatus|appliance|ambulance|truck|engine)"
    rf"( ?{_NUMBER}| name)?$",
    r"^(unit )?call ?sign$|^radio name$",
)
UNIT_TYPE = r"(unit|vehicle|resource|apparatus|appliance) (type|class|category)"
AGENT = (
    r"^(agent|operator|assignee|assigned to|technician|officer|server|rep|representative|employee)"
    rf"( ?{_NUMBER}| name)?$"
)
ANSWERED_BY: Ranked = (
    AGENT,
    r"^(answered|handled|taken) by$|^(answering|handling) agent$",
    rf"^(agent (login|user ?name|extension)|advis[eo]r|csr|call taker)( ?{_NUMBER}| name)?$",
)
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
QUEUE = r"^(queue|skill|agency|team|department|campaign|split)( ?name| group)?$"
OUTCOME = r"outcome|status|result|disposition|\bstate\b|terminat"
HUNG_UP = r"abandon|^aban|hang|hung|missed|unanswered|no.?answer|not.answered|^lost|^dropped"
NOT_PUT_THROUGH = r"^(busy|failed|congestion|rejected|cancell?ed|voice ?mail|timed? ?out)$"
NEVER_ANSWERED = r"^(abandon|abandoned|no answer)$"
YES, NO = ("1", "y", "yes", "true", "t"), ("0", "n", "no", "false", "f")
COUNT: Ranked = (
    r"offer|\bnco\b",
    r"^((number|no|num) (of )?|total )?(calls|contacts)( received)?$|volume|count$",
)
COUNTED = (
    r"\b(calls|contacts|arrivals|attendances?|incidents|visits|patients|presentations|requests"
    r"|cases|tickets|jobs|trips|events|demand|inbound|incoming|received|responses|dispatches"
    r"|emergencies|admissions)\b"
)
# These name a count only where the rows look like totals: one call can have two patients.
MAYBE_COUNT: Ranked = (rf"^total$|total.*{COUNTED}", COUNTED, r"^(n|num|number|cnt|qty)\b")
SERVED_COUNT = r"answer(?!.*(time|speed))|handled|\b(ans|acd ?calls|nch)\b"
LOST_COUNT = r"aband|\baba?n(calls)?\b|missed|\blost\b"
NOT_THE_DEMAND = r"forecast|planned|budget|transfer|outbound|outgoing|\b(out|room|desk|floor)\b"
EXTREME = r"\b(max|maximum|longest|minimum|shortest)\b"
ALL_QUEUES = r"^(grand )?total$|^all( queues| skills| groups)?$"
INTERVAL = r"interval|period|slot|hour|bucket"
SUM = r"\b(total|tot|sum)\b"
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
    r"fail|fault|malfunction|broke|breakdown|occur|\bdown\b|outage start|stopped|tripped",
    r"start|report|\bopen|creat|raised|logged|remov",
    r"^(event |work order )?(date|time|date ?time|timestamp)$",
)
REPAIRED: Ranked = (
    r"fix|repair|restor|return|\bup\b|back|restart|resum|recover",
    r"\bend|finish|complet|resolv|clos|clear|^to$|until",
)
NOT_A_FAILURE = (
    rf"{NOT_A_STEP}|install|commission|decom|in service|purchas|manufact|built|retire|warrant"
)
METER = (
    r"\bage\b|odometer|mileage|meter"
    r"|(operating|running|run|engine|flight|cumulative) (hours|hrs|time)"
)
AGE: Ranked = (METER, r"\b(hours|hrs|days|weeks|months|miles|km|kilomet\w+|cycles|time)\b")
NOT_AN_AGE = (
    r"down|repair|labou?r|between|since (last|prev)|\bm?t[bt][fr]\b|duration|cost|lead|wait"
)
SURELY_AN_ASSET: Ranked = (rf"^{_ASSET} ?({_NUMBER}|name|tag)$", rf"^({_ASSET}|equnr|sn|s n)$")
ASSET: Ranked = (
    *SURELY_AN_ASSET,
    rf"^(system|item|component|tag|fleet|plant|(production )?line|feeder|tool) ?({_NUMBER}|name)?$",
    r"^(asset|equipment|machine) (?!type|class|cat|group|model|status|state|desc|age|cost)",
)
NOT_AN_ASSET = r"^(is|has) |\b(shift|priority|severity)\b"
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
MARKS_EVENTS = (
    r"^(is |has )?((machine|equipment) )?(event|status|state|delta|label|target|flag|observed)$"
    r"|fail|\bfault|broke|break ?down|\bcens|suspen"
)
NOT_A_MARK = rf"\b(shift|line|team|crew|product|severity|priority|model)\b|{PLACE}"
WINDOW_END = r"^(end|end of \w+|(right.?)?censor\w*|suspen\w+|retired)$"
WINDOW_START = r"^(start|begin|installed|commissioned)$"
PLANNED = (
    r"prevent|predictive|(?<!un)(?<!non )(planned|scheduled)|inspection|^p?pm$|calibrat|routine|"
    r"periodic|statutory"
    r"|lubricat|overhaul|(weekly|monthly|quarterly|annual|yearly|daily)\b|^(\d+ \w+ )?servic(e|"
    r"ing)$|oil change"
)
BROKEN = (
    r"break ?down|broke|fail|\bfault|correct|unplanned|unscheduled|emergency|reactive|leak|\btrip|"
    r"error|outage|\bjam|^(cm|down|mechanical|electrical|hydraulic)$|defect|malfunction"
)
SURELY_BROKEN = r"break ?down|corrective|preventive|planned maintenance"
# A value that says only this implies that the others in its column are no failures.
A_FAILURE = (
    r"^((machine|equipment|unplanned|mechanical) )?(break ?down|failure|fault|corrective|unplanned)"
    r"( (maintenance|repair|stop|downtime))?$"
)
DENIED = r"^(no|not|non|without) "  # as in "No failure"
# Reasons for which a machine stands idle though nothing is wrong with it.
OTHER_STOP = (
    r"change ?over|tool\w* change|\bset ?up|absen|shortage|waiting|cleaning|\b(lunch|meeting|"
    r"training)\b|^break$|\bno (material|operator|orders?|demand)|starv|^blocked$"
)
OF_THE_FAULT = (
    r"\b(reason|cause|desc\w*|comments?|notes?|text|type|category|status|symptom|fault|alarm)\b"
)
# Elsewhere than under a kind of work, "inspection" may say how a real fault was found.
SURELY_PLANNED = (
    r"prevent|(?<!un)(?<!non )(planned|scheduled)|^p?pm$|routine|(week|month|quarter)ly"
)
# Under such a name, even codes that we do not know tell repairs from planned work.
KIND_OF_ORDER = (
    r"\b(order|wo|work|job|maint\w*|notification|downtime|stop\w*|outage) ?(type|kind|class|cat\w*)"
    r"\b|^type of (order|work|job|maint\w*|stop\w*|outage)|^(auart|qmart)$"
)
# Every value of such a column is a failure, whatever its words.
WHAT_FAILED = r"cause|fail|\bfault|symptom|defect|problem|component|\bpart\b|\bmode\b|system"
WITHDRAWN = r"^(cancell?ed|can|canc|rejected|duplicate|void|voided|deleted|false alarm)$"
MAYBE_PLANNED = (
    rf"{PLANNED}|^maintenance$|upgrad|rehab|moderni[sz]|^(install|test)\w*$|{OTHER_STOP}"
)
KIND_OF_WORK = r"^(?!.*(cause|fault|failure)).*\b(type|kind|class|category|activity)\b"
ALL_CLEAR = (
    r"\brtn\b|^(went out|gone|"
    r"ok|okay|normal|running|run|up|operational|operating|working|healthy|good|clear|cleared|"
    r"all clear|restored|recovered|reset|resolved|in service|online|available|rtn|return to normal|"
    r"back to normal)$|^(outage|failure|fault|alarm|downtime|repair) (end|ended|over|cleared|done)$"
)
NO_FAULT = r"^(warning|info\w*|standby|idle|off|rehab\w*|maintenance|test\w*|unknown|ack\w*)$"
ALARM_CODE = r"\b(alarm|fault|error|code|tag|message)\b"

OF_CALLS = (
    r"\bcalls?\b|dispatch|\bqueue|agent|talk|incident|scene|answer|caller|\bcad\b|receiv|clear"
    r"|ticket|\brequest|nature|patient|billsec|calldate|alarm (date|time)|arrival|responding"
    r"|disposition|\b(ivr|acd|trunk)\b"
)
OF_FAILURES = (
    r"fail|\bfault|asset|repair|fixed|outage|down ?time|odometer|work ?order|equipment|machine"
    r"|serial|breakdown|turbine|\b(server|host|pump|compressor|generator|escalator|elevator|conveyor)\b"
    r"|planned|maintenance|stoppage|restor|\bbreak (date|type)|\bmt(bf|tr)\b"
    r"|^(lift|(went )?down( at| since)?)$"
)
OF_A_CALL_CENTRE = rf"\bqueue|agent|answer|\bcalls?\b|{HANDLE}|{OF_PHONES}"
_NO_NAME = r"^((col|column|field|var|unnamed)? ?\d+|[a-z] ?\d*)?$"


def says(text: str, *patterns: str) -> bool:
    """Whether the words of a name or a value fit any of the patterns, as they are or in English."""
    return any(re.search(pattern, form) for form in _forms(text) for pattern in patterns)


@lru_cache(maxsize=20_000)
def _forms(text: str) -> frozenset[str]:
    return frozenset([words(text), in_english(words(text))])


def is_no_name(text: str) -> bool:
    """Whether a name says nothing at all, as "Column 4", "x" and "f12" do."""
    return says(text, _NO_NAME)


def says_broken(value: str) -> bool:
    """Whether a value speaks of a fault, and does not deny it."""
    return says(value, BROKEN) and not says(value, DENIED)


def step_of_event(value: str) -> str | None:
    """The step of a call that an event's name speaks of, such as "starts"."""
    return next((step for step, pattern in _STEPS.items() if says(value, pattern)), None)


def is_outcome_of_a_leg(value: str) -> bool:
    return says(value, r"^(unanswered|no answer|no reply|rna|not answered|missed|busy|failed)$")


@lru_cache(maxsize=20_000)
def words(name: str) -> str:
    """ "ReceivedDtTm", "received_dt_tm" and "Received Dt/Tm" are all "received dt tm"."""
    name = unicodedata.normalize("NFKC", name).replace("#", " number ")
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", name.lower()))
