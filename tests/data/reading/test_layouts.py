import re

import pytest

import bayesrel as br
from tests.data.reading.tables import read, rows

# In these tables a slash between spaces ends a line.
READABLE = [
    # Status
    ("time,failed / 5,TRUE / 7,false", {}, "5 7+"),
    ("time,failed / 5,T / 7,F", {}, "5 7+"),
    ("time,Suspended / 5,no / 7,Yes", {}, "5 7+"),
    ("time,censored / 5, / 7,x", {}, "5 7+"),
    ("time,status / 5,Fail / 7,susp / 8,c", {}, "5 7+ 8+"),
    ("time,status / 5,left-censored / 7,F", {}, "0..5 7"),
    ('time,"Status (0=failed, 1=running)" / 5,0 / 7,1', {}, "5 7+"),
    ("time,whatever / 5,F / 7,S", {}, "5 7+"),
    ("time,mode / 5,wear / 7, / 9,crack", {}, "5 7+ 9"),
    ("time,mode / 5,wear / 7,censored", {}, "5 7+"),
    ("time,mode / 5,wear / 7,crack", {"status": "none"}, "5 7"),
    ("time,mode / 5,wear / 7,crack / 8,", {"failed": "wear"}, "5 7+ 8+"),
    ("time,why / 5,a / 7,b / 8,z", {"failed": ["a", "B"]}, "5 7 8+"),
    ("time,why / 5,a / 7,b / 8,z", {"failed": "a,b"}, "5 7 8+"),
    ("time,status / 5,1.0 / 7,0.0", {"failed": True}, "5 7+"),
    ("time,status / 5,0 / 7,0", {"failed": 1}, "5+ 7+"),
    ("czas;stan / 5;awaria / 7;pracuje", {"failed": "awaria"}, "5 7+"),
    ("time,state,event / 5,TX,1 / 7,OH,0", {}, "5 7+"),
    ("time,supplier / 5,Acme / 7,Bolt", {}, "5 7"),
    ("part number,time,status,planned_cost,failure cost / 007,5,F,1,10 / 007,7,S,1,10", {}, "5 7+"),
    ("part,hours,planned cost,failure cost / A,5,1,10 / B,7,1,10", {}, "5 7"),
    ("time,failed (0 for failure) / 5,1 / 7,0", {}, "5+ 7"),
    ("time;Failed (1=yes, 0=no) / 5;1 / 7;0", {}, "5 7+"),
    ("time,Failed (1/0) / 5,1 / 7,0", {}, "5 7+"),
    ("time,mode / 5,wear / 7,- / 9,did not fail", {}, "5 7+ 9+"),
    ("time,sample / 5,cracked / 7,uncracked", {}, "5 7+"),
    ("time,censor,event / 5,0,1 / 7,1,0", {}, "5 7+"),
    ("cycles,remark / 5, / 7,runout", {"failed": ""}, "5 7+"),
    ("hours,removed / 5,2024-01-01 / 7,", {"status": "removed"}, "5 7+"),
    ("time,remark / 5,checked / 7+,checked", {}, "5 7+"),
    # Suspensions only
    ("time,status / 5,S / 7,S", {}, "5+ 7+"),
    ("Suspensions / 5 / 7", {}, "5+ 7+"),
    ("Censored / 5 / 7", {}, "5+ 7+"),
    ("Suspension time (h),qty / 5,2 / 7,3", {}, "5+x2 7+x3"),
    ("Failures,Suspensions / ,5 / ,7", {}, "5+ 7+"),
    # Layouts
    ("Failures / 5 / 7", {}, "5 7"),
    ("Failure time,Status / 5,F / 7,S", {}, "5 7+"),
    ("Failed,Censored / 5,9 / 7,", {}, "5 7 9+"),
    ("time,failures,suspensions / 5,2,0 / 7,1,3", {}, "5x2 7 7+x3"),
    ("class,failures / 0-10,2 / 10 to 20,1 / >20,4", {}, "0..10x2 10..20 20+x4"),
    ('age,n / "(0,10]",2 / "(10, 20]",3', {}, "0..10x2 10..20x3"),
    ("x,c,n / 5,0,2 / 7,1,1 / 3,-1,1", {}, "5x2 7+ 0..3"),
    ("xl,xr,c,n,tl / 5,5,0,1,-inf / 7,7,1,1,2 / 3,4,2,1,1 / -inf,2,-1,1,", {}, "5 7+@2 3..4@1 0..2"),
    ("xl,xr,tl / 5,6,1 / 7,inf,0", {}, "5..6@1 7+"),
    ("left,right,qty / 5,5,1 / 7,-1,2 / 0,3,1", {}, "5 7+x2 0..3"),
    ("lower,upper,status / 5,6,F / 7,7,S", {}, "5..6 7+"),
    ("Last Inspected,State,State End Time / 4,F,5 / 7,S,7", {}, "4..5 7+"),
    ("entry,exit,event / 1,5,1 / 2,7,0", {}, "5@1 7+@2"),
    ("start,stop,event / 1,5,1 / 2,7,0", {"entry": "start", "time": "stop"}, "5@1 7+@2"),
    ("a,b,k / 1,5,2 / 7,,3", {"lower": "a", "upper": "B", "count": "3"}, "1..5x2 7+x3"),
    ("time,cycles / 5,50 / 7,70", {"time": "cycles"}, "50 70"),
    ("time / 0 / 2 / 3+", {"resolution": 1}, "0..0.5 1.5..2.5 3+"),
    ("installed,removed / 1990,2010 / 2000,", {"as_of": 2024}, "20 24+"),
    # No header
    ("5,F / 7,S", {}, "5 7+"),
    ("F,5 / S,7", {}, "5 7+"),
    ("120,1 / 340,0", {"failed": 1}, "120 340+"),
    ("41,5 / 63", {"decimal": ","}, "41.5 63"),
    ("5, 7, 9+", {}, "5 7 9+"),
    ("5 7 9+", {}, "5 7 9+"),
    ("950 / 1 200", {}, "950 1200"),
    (">50 / 20", {}, "50+ 20"),
    # Dialects
    ("Zeit / 41,5 / 63", {}, "41.5 63"),
    ("time;status / 1.120,5;F / 410;S", {}, "1120.5 410+"),
    ("time;status / 1'120;F / 1\u202f500;S", {}, "1120 1500+"),
    ("time;status / 1,234;F / 0,5;F", {}, "1.234 0.5"),
    ("time;status / 1,234;F", {"decimal": "point"}, "1234"),
    ("time\tstatus / 1.234\tF", {}, "1.234"),
    ('time,status / "41,5",F / 63,S', {}, "41.5 63+"),
    ("Time (h)  Status / 41,5  F / 63    S", {}, "41.5 63+"),
    ("time status / 41.5 F / 63 S", {}, "41.5 63+"),
    ("Time to failure / 120 h / 130 h", {}, "120 130"),
    ("sep=; / time;status / 5;F", {}, "5"),
    ("Report / Rows,2 / Unit,hours /  / time,status / h, / 5,F / , / 7,S / Total,", {}, "5 7+"),
    ("| time | status | / |---|---| / | 5 | F | / | 7 | S |", {}, "5 7+"),
    (",time,status / 0,5,F / 1,7,S", {}, "5 7+"),
    ("# time,status / 5,F / 7,S / # the end", {}, "5 7+"),
    ('life / 0,5 / ""', {}, "0.5"),
    ("interval,count,remark / 0-5,2,seen / 5+,3,seen / Total,5,seen", {}, "0..5x2 5+x3"),
    ("supplier,time,status / Acme,5,F / Total,7,S", {}, "5 7+"),
    ("time,event / -,- / 5,1", {}, "5"),
    ("time,units / 5,h / 7,hours", {}, "5 7"),
    ("N / 12000 / 54000", {}, "12000 54000"),
    # Dates
    ("Installed,Removed / 2024-01-01,9999-12-31 / 2024-01-02,2099-12-31", {"as_of": "2024-01-11"}, "10+ 9+"),
    ("Installed,Removed / 01/02/2024,13/02/2024", {}, "12"),
    ("Installed,Removed / 01/02/2024,01/03/2024", {"day_first": True}, "29"),
    ("Installed,Removed / 01/02/2024,01/03/2024", {"day_first": False}, "1"),
    ('Start,End / 1-Feb-24,"March 1st, 2024 12:00 PM"', {}, "29.5"),
    ("Installed,Removed / 45301,45401", {}, "100"),
    ("Installed,Removed / 20240110,20240419", {}, "100"),
    ("Installed,Removed,Reason / 2024-01-01,,", {"as_of": "2024-01-11"}, "10+"),
    ("a,b / 2024-01-01T00:00+02:00,2024-01-02T10:00Z", {"start": "a", "end": "b"}, "1.5"),
    ("Installed,Removed,entry / 2024-01-01,2024-01-21,2024-01-06", {}, "20@5"),
    ("Month,Qty,Feb-25,Mar-25 / Jan-25,10,1,2", {}, "0..1 1..2x2 2+x7"),
]


@pytest.mark.parametrize(("text", "options", "expected"), READABLE)
def test_reads(text, options, expected):
    assert rows(read(text.replace(" / ", "\n"), **options)) == expected


@pytest.mark.parametrize(
    "header", ["status", "censor", "c", "x2", "stan", "状況", "flag", "type", "mode", ""]
)
@pytest.mark.parametrize(
    "codes",
    ["1 1 0", "1 2 1", "1 1 1", "true false true", "Y Y N", "awaria awaria pracuje", "α β γ", "10 10 99"],
)
def test_a_status_that_is_not_understood_is_refused(header, codes):
    body = "".join(f"{time};{code}\n" for time, code in zip([120, 340, 500], codes.split(), strict=True))
    for text in (f"time;{header}\n{body}", body):
        with pytest.raises(br.DataError, match=r"--failed|--time"):
            read(text)


REFUSED = [
    # What could hide suspensions
    ("time,note / 5, / 7,still running at the end", {}, "--status.*--failed"),
    ("time,tag / 5, / 7,x", {}, "--failed"),
    ("time,group / 5,failed / 7,survived the test", {}, "--failed"),
    ("time,mode / 5,wear / 7, / 9,still running at the end", {}, "--failed"),
    ("time,failed / 5,F / 7,F", {}, "--failed"),
    ("time,failures / 5,1 / 7,0", {}, "--failed"),
    ("time,status / 5,F / 7,scrapped", {}, "'scrapped' on line 3.*--failed"),
    ("time,status / 5,F / 7,", {}, "line 3: an empty cell"),
    ("time,status / 5,1 / 6,0 / 7,n/a", {"failed": 1}, "line 4"),
    ("time,status / 5,F / 7,S", {"failed": "X"}, "No row has 'x'"),
    ("time,event,censored / 5,1,1 / 7,0,0", {}, "disagree.*--status"),
    ("time,status / 5+,F", {}, "line 2.*failed too"),
    ("x,c / 5,0 / 7,1", {}, "--failed"),
    ("x,c,n / 5,2,1", {}, "line 2"),
    ("xl,xr,c,tr / 5,5,0,4", {}, "right truncation"),
    ("Ausgefallene,Laufende / 31,60 / 44,", {}, "--time"),
    ("Failures,Laufende / 31,60 / 44,", {}, "'Laufende'"),
    ("start,stop,event / 1,5,1 / 2,7,0", {}, "--entry.*--time"),
    ("start,time,status / 1,5,F", {}, "--entry"),
    ("lower,upper,status / 5,6,1 / 7,7,0", {}, "--failed"),
    ("Installed,Removed,Grund / 2024-01-01,2024-02-01,Umbau", {}, "--failed"),
    ("Installed,Removed,Reason / 2024-01-01,2024-02-01, / 2024-01-01,2024-02-01,F", {}, "line 2"),
    ("time,failed (0=yes) / 5,1 / 7,0", {}, "--failed"),
    ("time,censored / 5,x / 7,?", {}, "line 3"),
    ("time,mode / 5,wear / 7, / 9,no fault found", {}, "--failed"),
    ("time,mode / 5,wear / 7, / 9,S", {}, "--failed"),
    ("time,censor,event type / 5,1,failure / 7,0,failure", {}, "disagree"),
    ("time,tool changed / 5,1 / 7,0", {}, "--failed"),
    ("time,tool wear / 5,worn / 7,fine", {}, "--failed"),
    ("hours,life ended / 5,1 / 7,0", {"time": "hours"}, "--failed"),
    ("hours,removed / 5,2024-01-01 / 7,", {}, "dates in some rows.*--status"),
    ("cycles,remark / 5, / 7,runout", {}, 'line 2.*--failed ""'),
    ("time,status,size / 5,1,S / 7,0,F", {}, "'status'.*--failed"),
    ("time,line / 5,C / 7,F", {}, "--status"),
    # Two meanings
    ("time,status,time2,status2 / 5,F,8,F", {}, "--time"),
    ("time,cycles / 5,50", {}, "--time"),
    ("time,time / 5,50", {}, "--time"),
    ("n,time / 1,5 / 2,6 / 3,7 / 4,8", {}, "--count"),
    ("time;status / 1,234;F", {}, "'1,234'.*line 2.*--decimal"),
    ("time;status / 1.234;F", {}, "--decimal"),
    ("time,count / 5,1.000", {}, "--decimal"),
    ("time / 410 / 1.120", {}, "--decimal"),
    ("120,1 / 340,0", {}, "--decimal.*--separator"),
    ("Installed,Removed / 01/02/2024,01/03/2024", {}, "--day-first or --month-first"),
    ("Installed,Removed / 13/02/2024,03/14/2024", {}, "day first.*month first"),
    ("a,b / 2024-01-01,2024-02-01", {}, "--start.*--end"),
    # Bad rows, at the line that an editor shows
    ('Title /  / time,status,remark / 5,F,"two / lines" /  / -1,F,', {}, "line 7: the time is negative"),
    ("time,status / n/a,F / 5,F", {}, "line 2"),
    ("Dauer2,Zust / abc,F / 5,S", {}, "line 2"),
    ("12 / 30 / oops / 47", {}, "line 3"),
    ("1O0 / 30 / 47", {}, "line 1"),
    ("F,12 / S,oops / S,47 / F,3", {}, "line 2"),
    ("Failures / 5 / Suspensions / 7", {}, "line 3"),
    ("status,time / F,410 / F,1,120", {}, "line 3 has more cells"),
    ('time,remark / 5,"open / 7,x', {}, "line 2.*quotation"),
    ("Failures Suspensions / 5 9 / 6 9 / 7", {}, "line 4"),
    ("id,time / a1,5 / a2,7 / Average,6", {}, "line 4.*summary"),
    ("time,unit / 5,hours / 7,days", {}, "different units"),
    ("count,status / 3,F / 6,S", {}, "--time"),
    ("Frequency / 3 / 11", {}, "--time"),
    ("n,status,time / 3,F, / 6,S,", {}, "line 2"),
    ("time / 1_000 / 5", {}, "line 2"),
    ("time / inf / 5", {}, "line 2: the time is infinite"),
    ("time / 0 / 5", {}, "line 2.*--resolution"),
    ("time / 5 h / 7 min", {}, "mixes units"),
    ("lower (h),upper (min) / 1,90", {}, "different units"),
    ("lower,upper / 5,#REF! / 1,2", {}, "line 2"),
    ("lower,upper / 5,3 / *,*", {}, "line 2: the upper.*line 3"),
    ("time,count,entry / 5,1.5,0 / 5,,0 / 5,1,6", {}, "line 2.*whole.*line 3.*line 4.*entry"),
    ("class,count / 0-5,2 / 5-9,3 / Total,6", {}, "add up to 5"),
    ("Installed,Removed / 2024-03-01,2024-02-01 / 2024-01-01,2024-02-30", {}, "line 2.*before.*line 3"),
    ("Installed,Removed / 2024-01-01,2024-03-01", {"as_of": "2024-02-01"}, "line 2.*after"),
    ("Shipped,Qty,2025-02,2025-03 / 2025-01,2,1,2", {}, "line 2.*less than"),
    ("Shipped,Qty,2025-02,2025-03 / 2025-02,9,1,2", {"shipping": "end"}, "month of shipment"),
    ("Shipped,Qty,2025-02,2025-04 / 2025-01,9,1,2", {}, "each month"),
    # Nothing to read, and bad options
    ("", {}, "empty"),
    ("time,status", {}, "no rows"),
    ("\x01\x02\x03", {}, "not a table"),
    ("time / 5", {"time": "tim"}, "Did you mean 'time'"),
    ("time / 5", {"encoding": "hex"}, "--encoding"),
    ("timé / 5", {"encoding": "ascii"}, "line 1"),
    ("time / 5", {"separator": "ab"}, "--separator"),
    ("time / 5", {"decimal": ";"}, "--decimal"),
    ("time / 5", {"sheet": 1}, "--sheet"),
    ("time / 5", {"failed": 1}, "--status"),
    ("time / 5", {"time": "time", "count": "time"}, "two roles"),
]


@pytest.mark.parametrize(("text", "options", "words"), REFUSED)
def test_refuses(text, options, words):
    with pytest.raises(br.DataError, match=words):
        read(text.replace(" / ", "\n"), **options)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("time,group / 5,0 / 7,1", {}, "--status"),
        ("time,status,number / 5,F,3 / 7,S,3", {}, "--count"),
        ('time,status / "1,234",F', {}, "--decimal"),
        ("time,status / 5,1 / 6,0 / 7,-1", {"failed": 1}, "still running"),
        ("Units still running / time / 5", {}, "title"),
        ("time,supplier / 5,Acme / 7,Total", {}, "taken for a total"),
        ("time,status,No. of pumps / 5,F,3 / 7,S,2", {}, "--count"),
        ("time,status / 5,F / 6,S / 7,FF", {"failed": "F"}, "'ff'.*suspensions"),
        ("time,status,comment / 5,F,leak / 7,F,still running", {}, "line 3 is read as failed"),
        ("pump,time,status / a,5,F / Mean,5,F", {}, "line 3.*summary"),
        ("Failures,Suspensions / n/a,9 / 5,9", {}, "no time on line 2"),
        (
            "Installed,Removed / 2024-01-01,2024-03-01 / 2024-01-05,2024-03-01",
            {"as_of": "2024-03-01"},
            "Several",
        ),
        ("time (h) / 5", {"unit": "days"}, "not converted"),
        ("class,count / 0-9,1 / 10-19,2", {}, "gaps"),
        ('time,status,size / 5,F,"3 / 6,S,4 / 7,F,5"', {}, "join lines 2 to 4"),
    ],
)
def test_warns(text, options, words):
    assert re.search(words, " ".join(read(text.replace(" / ", "\n"), **options).warnings))
