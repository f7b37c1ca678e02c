"""One small made-up sample of each format."""

import json

FLIGHT = {
    "id": "dal1",
    "version": 1,
    "callsign": "DAL1",
    "aircraft": "B752",
    "origin": "KSFO",
    "destination": "KJFK",
    "departure": "2008-04-04T18:30:00Z",
}
OUTLINE = {"type": "Polygon", "coordinates": [[[-95, 40], [-94, 40], [-94, 41.5], [-95, 40]]]}
STORM = {
    "type": "Feature",
    "geometry": OUTLINE,
    "properties": {
        "id": "line-1",
        "version": 1,
        "valid_from": "2008-04-04T18:00:00Z",
        "valid_to": "2008-04-04T20:00:00Z",
        "effect": "avoid",
    },
}
SIGMET = {
    "type": "Feature",
    "geometry": OUTLINE,
    "properties": {
        "seriesId": "45C",
        "validTimeFrom": "2025-06-26T08:55:00Z",
        "validTimeTo": "2025-06-26T10:55:00Z",
        "airSigmetType": "SIGMET",
        "hazard": "CONVECTIVE",
        "altitudeHi1": 45000,
        "altitudeHi2": 60000,
        "movementDir": 230,
        "movementSpd": 20,
    },
}
BULLETIN = """\
WSUS31 KKCI 302355
SIGE
CONVECTIVE SIGMET 7E
VALID UNTIL 0155Z
GA AND CSTL WTRS
FROM ATL-60N ATL-60E
ATL-ATL
AREA SEV EMBD TS MOV FROM 27025KT. TOPS ABV FL450.

CONVECTIVE SIGMET 8E
VALID UNTIL 0155Z
GA
FROM 50SW SAV-50NE SAV
DVLPG LINE TS 20 NM WIDE MOV FROM 24005KT. TOPS TO FL380.

CONVECTIVE SIGMET 9E
VALID UNTIL 0155Z
GA
40ESE ATL
ISOL SEV TS D30 MOV LTL. TOPS TO FL410.

OUTLOOK VALID 010155-010555
FROM ATL-SAV-CRG-ATL
WST ISSUANCES POSS.
"""

FLIGHT_FILES = {
    "trx": """\
TRACK_TIME 1121256000
TRACK XYZ12 B738 395142 1044023 0 54 85 ZDV ZDV16
    FP_ROUTE KDEN.<{"id": "Gate_1"}>.RW08.EEONS8.EEONS..OBH.J10.DSM..BENKY6.I10C.RW10C.<>.KORD
TRACK XYZ13 A320 410000 1000000 450 350.5 85 ZMP ZMP29
    FP_ROUTE DEN./.AKO090020..OBH.J10.DSM..ORD
""",
    "bts": """\
FL_DATE,OP_UNIQUE_CARRIER,OP_CARRIER_FL_NUM,ORIGIN,DEST,CRS_DEP_TIME,CANCELLED,DISTANCE
2024-03-10,AA,1,JFK,LAX,0800,0.00,2475.00
2024-03-10,DL,12,ATL,ORD,2400,0.00,606.00
""",
    "extract": """\
date,delay,distance,origin,destination
2001-06-26 08:00:00,5,134,ATL,BHM
2001-06-26 09:10:00,-3,733,ORD,LGA
""",
    "csv": """\
callsign,aircraft,origin,destination,departure,route,weight,exempt,status
DAL1,B752,KSFO,KJFK,2008-04-04T18:30:00Z,OBH J10 DSM,1.5,TRUE,filed
DAL2,B738,KATL,KORD,2008-04-04T19:30:00Z,,,,filed
""",
    "jsonl": "".join(json.dumps(FLIGHT | {"id": id, "callsign": "1"}) + "\n" for id in "ab"),
}
WEATHER_FILES = {
    "geojson": json.dumps({"type": "FeatureCollection", "features": [STORM, SIGMET]}, indent=1) + "\n",
    "bulletin": BULLETIN.partition("OUTLOOK")[0],
}
