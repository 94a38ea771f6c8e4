"""Other names for tables and columns, in lower case with nothing between the words.

After a `|` come weaker names, which count only where the file has none of those before it.
A name may also have idle words around it, as `Start` has in `Billing Period Start Date`.
"""

from functools import cache
from itertools import combinations

from balancing.facts import Column
from balancing.intake.map.layout import GAS_COLUMNS, Layout
from balancing.intake.parse.cells.words import squash

TABLE_NAMES = {
    "groups": "group pools suppliergroups",
    "meters": "meter accounts customers",
    "enrollments": "enrollment enrolments enrolment",
    "nominations": "nomination noms",
    "deliveries": "delivery",
    "reads": "read readings reading usage consumption registers register meterreads",
    "intervals": "interval hourly intervalreads",
    "prices": "price",
    "weather": "temperatures temperature degreedays hdd",
    "normals": "normal climatology",
    "orders": "order ofos curtailments",
    "curtailment_loads": "curtailmentloads curtailmentload",
    "trades": "trade",
    "charges": "charge",
    "costs": "",
    "contract_terms": "contractterms contractterm",
    "openings": "opening",
    "decisions": "decision",
    "targets": "target",
    "system": "",
    "fixed_bills": "fixedbills fixedbill",
}
# Columns that hold nothing that is settled, and are left out without a warning.
ASIDES = "note notes remark remarks comment comments cost usagecost address checked"

_TIER = 3  # ranks from one tier of names to the next
_GAS = "quantity qty volume vol amount energy gas"
_USED = (
    "usage use used consumption consumed usagequantity gasused gasusage totalusage billedusage "
    f"billed readquantity | {_GAS} value"
)
_RANGE_START = (
    "start startdate startday begin begindate from fromdate datefrom firstday flowstart "
    "flowbegin beginflow firstflowday firstgasday "
    "flowfrom deliverystart deliverybegin stripbegin stripstart effectivefrom validfrom"
)
_RANGE_END = (
    "end enddate endday to todate dateto thru through until till lastdate lastgasday "
    "lastflowday finish termdate flowend flowto flowthru "
    "deliveryend stripend effectiveto validto validuntil validthrough stop stopdate | "
    "expiry terminationdate"
)
_HOUR = "hourending hourend hourended he hrending hrend intervalending periodending timeending"
_ADDRESS_PARTS = {
    "address": "address address1 street",
    "address_2": "address2",
    "city": "city",
    "state": "state",
    "zip": "zip zipcode postalcode",
}
_ANY = {
    "group": "pool suppliergroup supplierpool balancinggroup aggregationgroup grp",
    "supplier": "marketer shipper pooloperator operator",
    "tariff": "balancingtariff tariffschedule",
    "meter": "mtr | servicepoint usagepoint premise | account acct | meterserial",
    "customer": "cust client | account accountholder name",
    "rate": "rateschedule rateclass serviceclass | schedule tariff",
    "account_number": "accountno accountnum acctno acctnumber acctnum | account acct",
    "site_name": "site premisename locationname facility facilityname building buildingname",
    "billing_email": "invoiceemail billemail",
    "paper": "paperbill paperbills paperinvoices",
    **{
        f"{whose}_{part}": " ".join(a + b for a in prefixes.split() for b in words.split())
        for whose, prefixes in (
            ("mailing", "mailing mail billing"),
            ("service", "service site premise"),
        )
        for part, words in _ADDRESS_PARTS.items()
    },
    "meter_group": "meterclass metersize sizeclass",
    "amr": "automatedreading automatedmeterreading hasamr isamr amrflag automated ami telemetry",
    "base_load": "dailybaseload baseloadperday baseloadday baseusage baseuse",
    "first_day": "firstdate firstgasday startdate startday start begindate begin from fromdate "
    "datefrom fromday periodstart periodfrom servicestart servicefrom servicestartdate "
    "billingstart billstart billstartdate readstart readstartdate readfrom enrollmentstart "
    "enrolledfrom validfrom effectivedate effectivefrom effective since",
    "effective": "effectivedate effectivefrom effectiveday",
    "last_day": "lastdate lastgasday enddate endday end to todate dateto thru through thrudate "
    "throughdate until periodend periodto serviceend serviceto serviceenddate billingend "
    "billend billenddate readend readenddate readto enrollmentend enrolledto validto "
    "effectiveto stopdate stop terminationdate termdate expirydate expirationdate dropdate "
    "| expiry ended finish canceldate cancellationdate leavedate exitdate",
    "gas_day": f"gasdate flowdate flowday | {_RANGE_START} | date day",
    "date": "day gasday gasdate flowdate",
    "month": "flowmonth gasmonth trademonth period",
    "point": "deliverypoint receiptpoint citygate gate gatestation station location "
    "interconnect | pipeline",
    "cycle": "nominationcycle nomcycle",
    "unit": "units uom um unitofmeasure unitofmeasurement usageunit usageunits quantityunit "
    "| measure",
    "btu_factor": "btu thermfactor heatfactor heatcontent heatingvalue heatvalue btucontent "
    "btuadjustment thermconversionfactor btupercf btuperscf thermsperccf thermsccf btucf btuscf "
    "thermmultiplier btumultiplier btuvalue btuadjfactor thermalfactor energyfactor "
    "| conversionfactor factor",
    "time_zone": "tz utcoffset gmtoffset | zone",
    "price_unit": "unit units uom unitofmeasure",
    "basis": "readtype readingtype estimation estimated",
    "quantity": _USED,
    "therms": _USED,
    "start": "starttime startsat startat intervalstart startdatetime intervalstarttime begin "
    "begintime hourbeginning hourstarting from | timestamp datetime time",
    "end": "endtime endsat intervalend enddatetime to",
    "hour": f"{_HOUR} hr hourofday hourno hournumber gashour hourbeginning hourstarting hb "
    "| time endtime starttime intervalend",
    "time": f"{_HOUR} end endtime endsat intervalend enddatetime hourbeginning hourstarting "
    "| timestamp datetime readtime start hour | date",
    "repeated_hour": "dstflag repeatedhourflag duplicatehour extrahour",
    "year": "yr billyear billingyear calendaryear",
    "calendar_day": "date monthday mmdd dayofyear | day dayofmonth",
    "minutes": "mins min duration durationminutes durationmin "
    "intervalminutes intervallength length | interval",
    "price": "spotprice indexprice gasprice dailyprice priceper | henryhub midpoint value index "
    "settle close dhhngsp",
    "index": "priceindex",
    "hdd": "actualhdd hddactual hdds hdd65 heatingdegreedays degreedays actualdegreedays "
    "htdd dailyheatingdegreedays heatdegdays | actual 65",
    "normal_hdd": "hddnormal normalhdds nhdd normhdd normalheatingdegreedays "
    "normaldegreedays normalhdd65 dlyhtddnormal heatingdegreedaysnormal | normal",
    "kind": "type ordertype orderkind",
    "tolerance_pct": "tolerance tolerancepercent tolerancepercentage tolpct",
    "limit_therms": "limit curtailmentlimit",
    "per": "limitper limitperiod",
    "notified_at": "notified noticeat noticetime notice notifiedon notificationtime notification "
    "issuedat issued",
    "starts_at": "start starts startat starttime startdate effective effectiveat from",
    "ends_at": "end ends endat endtime enddate until to expiry",
    "seller": "sellergroup sellinggroup from fromgroup",
    "buyer": "buyergroup buyinggroup to togroup",
    "id": "tradeid chargeid reference ref",
    "description": "desc memo item | details reason",
    "amount": "amt chargeamount dollars charge",
    "carry_dth": "carry carriedin carryin carryover openingbalance openingimbalance",
    "failure_days": "failures failurecount",
    "by": "decidedby approvedby",
    "days": "daysinbill billdays billingdays servicedays daysofservice numberofdays",
    "reading": "meterread meterreading register registerread registerreading "
    "read dialreading index",
    "previous_reading": "previous previousread prevread prevreading priorread priorreading "
    "startread startreading beginread openingread previousmeterread",
    "current_reading": "current currentread currread presentread presentreading endread "
    "endreading closingread currentmeterread | reading meterread",
    "dials": "numberofdials noofdials numdials dialcount digits",
    "multiplier": "metermultiplier mult meterconstant constant",
    "pressure_factor": "pressure pressurecorrection pressurecorrectionfactor pressuremultiplier",
    "serial": "meterserial device",
    "event": "action readreason exchange",
    "fuel": "metertype fueltype commodity servicetype | type",
    "mean_temp": "actualmeantemp meantemperature tavg tmean avgtemp averagetemp "
    "averagetemperature tempavg tempmean avgtemperature dailyaveragedrybulbtemperature |"
    " temperature temp mean",
    "min_temp": "actualmintemp mintemperature tmin tempmin lowtemp minimumtemp "
    "minimumtemperature lowtemperature dailyminimumdrybulbtemperature | low min",
    "max_temp": "actualmaxtemp maxtemperature tmax tempmax hightemp maximumtemp "
    "maximumtemperature hightemperature dailymaximumdrybulbtemperature | high max",
    "normal_mean_temp": "normaltemp normaltemperature normalmean normalavgtemp normaltavg "
    "dlytavgnormal avgtemperaturenormal",
    "normal_min_temp": "averagemintemp normalmin normallow normaltmin dlytminnormal",
    "normal_max_temp": "averagemaxtemp normalmax normalhigh normaltmax dlytmaxnormal",
}
_OWN = {
    # A bare `Address` is a party's for its mail, and a meter's for its site.
    **{
        (table, f"{whose}_{part}"): f"{_ANY[f'{whose}_{part}']} | {words}"
        for whose, tables in (
            ("mailing", "customers suppliers groups"),
            ("service", "sites meters"),
        )
        for table in tables.split()
        for part, words in _ADDRESS_PARTS.items()
    },
    **{
        (table, "billing_email"): f"{_ANY['billing_email']} | email"
        for table in ("customers", "suppliers")
    },
    ("customers", "name"): "customername",
    ("suppliers", "name"): "suppliername",
    ("customers", "customer_class"): "class",
    ("customers", "customer"): "cust client",
    (
        "nominations",
        "dth",
    ): f"nominated nomination nom nominatedquantity nomqty nomquantity requested | {_GAS}",
    ("deliveries", "dth"): "delivered delivery deliveries deliveredquantity actual allocated "
    f"received | scheduled scheduledquantity confirmed | {_GAS}",
    ("confirmations", "dth"): f"confirmed | scheduled | {_GAS}",
    ("trades", "dth"): f"traded | {_GAS}",
    ("targets", "dth"): f"target | {_GAS}",
    ("enrollments", "first_day"): f"{_ANY['first_day']} | enrolled enrollment enroll joindate",
    ("meters", "first_day"): " ".join(n for n in _ANY["first_day"].split() if "effective" not in n),
    ("orders", "order"): "| ofo id",
    ("groups", "group"): f"{_ANY['group']} | id",
    ("reads", "meter"): f"portfoliomanagermeterid | {_ANY['meter']}",
    ("reads", "date"): (
        "readdate readingdate dateread meterreaddate enddate | day gasday | timestamp "
        "datetime readdatetime readtime readat"
    ),
    ("reads", "gas_day"): "gasdate flowdate usagedate | date day",
    ("reads", "first_day"): f"{_ANY['first_day']} | previousreaddate prevreaddate priorreaddate",
    ("reads", "last_day"): f"{_ANY['last_day']} | readdate currentreaddate presentreaddate",
    ("reads", "month"): "billmonth billingmonth usagemonth servicemonth gasmonth flowmonth "
    "calendarmonth productionmonth revenuemonth monthend monthending monthyear yearmonth yyyymm "
    "mo | period billingperiod billperiod usageperiod",
    ("intervals", "date"): "day startdate usagedate readdate readingdate operatingday "
    "operatingdate oprdate flowdate | gasday gasdate",
    ("prices", "date"): f"{_ANY['date']} {_RANGE_START} pricedate observationdate | tradedate",
    ("normals", "normal_hdd"): f"{_ANY['normal_hdd']} hdd hdds heatingdegreedays degreedays",
    ("normals", "normal_mean_temp"): f"{_ANY['normal_mean_temp']} | meantemp avgtemp tavg",
    ("normals", "normal_min_temp"): f"{_ANY['normal_min_temp']} | mintemp tmin low",
    ("normals", "normal_max_temp"): f"{_ANY['normal_max_temp']} | maxtemp tmax high",
    **{
        (table, "last_day"): _RANGE_END
        for table in ("nominations", "confirmations", "deliveries", "targets", "prices")
    },
    ("charges", "date"): "day chargedate",
    **{
        (table, "account"): "acct customeraccount | customer supplier payer"
        for table in ("payments", "balances")
    },
    ("payments", "invoice"): "inv bill statement",
    ("payments", "date"): "paymentdate datepaid paidon paid | depositdate postingdate day",
    ("payments", "amount"): "amt paymentamount amountpaid checkamount payment dollars",
    ("payments", "reference"): "ref check cheque chk trace transaction confirmation",
    ("balances", "date"): "asof asofdate balancedate day",
    ("balances", "amount"): "amt balance openingbalance balancedue amountdue dollars",
    ("balances", "due_on"): "due duedate",
    ("balances", "reference"): "ref invoice",
    ("openings", "first_day"): f"{_ANY['first_day']} openingdate | date",
}
_IN_PERIOD = "date day gas period billing bill service usage read cycle enrollment effective of"
_IN_GAS = "quantity volume amount value gas total sum of"
_IN_TIME = "date time at on"
_IDLE = {
    "group": "customer supplier transportation",
    "meter": "gas identifier ref",
    "rate": "tariff",
    "amr": "y n installed equipped meter enabled",
    "first_day": _IN_PERIOD,
    "last_day": f"{_IN_PERIOD} flow delivery nomination nom term",
    "gas_day": "gas flow date delivery nomination nom day effective period term",
    "date": "delivery effective weather observation flow date",
    "hour": "local",
    "time": f"{_IN_TIME} interval period",
    "point": "delivery receipt",
    "cycle": "naesb name code id type",
    "dth": f"{_IN_GAS} daily net",
    "therms": f"{_IN_GAS} metered actual net",
    "quantity": f"{_IN_GAS} metered actual net billed corrected",
    "unit": "usage quantity volume type code measurement meter",
    "start": f"{_IN_TIME} interval period",
    "end": f"{_IN_TIME} interval period",
    "minutes": "interval",
    "price": "daily",
    "hdd": "actual observed base 65",
    "normal_hdd": "30 yr year",
    "tolerance_pct": "pct percent ofo",
    "notified_at": f"{_IN_TIME} given",
    "starts_at": _IN_TIME,
    "ends_at": _IN_TIME,
}


def idle_words(layout: Layout, column: Column) -> set[str]:
    """`Usage per day` is a row's gas only where a row is one gas day."""
    is_a_days_gas = column.name in GAS_COLUMNS and layout.column("gas_day") is not None
    return {*_IDLE.get(column.name, "").split(), *("daily", "day") * is_a_days_gas}


def phrase_rank(layout: Layout, column: Column, words: tuple[str, ...]) -> int | None:
    """The rank of a name among idle words: just behind the plain names of its tier."""
    if len(words) > 6:
        return None
    named, idle = ranks(layout.table, column), idle_words(layout, column)
    found = [
        named[name]
        for start, end in combinations(range(len(words) + 1), 2)
        if (name := "".join(words[start:end])) in named
        and idle.issuperset(words[:start] + words[end:])
    ]
    return max(min(found), _TIER) + _TIER - 1 if found else None


@cache
def ranks(table: str, column: Column) -> dict[str, int]:
    """The names that a column answers to. The lower the rank, the surer the match."""
    others = _OWN.get((table, column.name), _ANY.get(column.name, ""))
    tiers = [[squash(column.name)], *(tier.split() for tier in others.split("|"))]
    endings = {0: [""]}
    if column.kind == "id":
        endings |= {1: ["id", "no", "num", "nbr", "number", "code"], 5: ["name"]}
    named: dict[str, int] = {}
    for tier, names in enumerate(tiers):
        for step, group in endings.items():
            for name in (name + ending for name in names for ending in group):
                named.setdefault(name, tier * _TIER + step)
    return named
