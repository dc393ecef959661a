"""Small made-up files in each publisher's layout."""

import json
import math
import re
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dockshift import InputError
from dockshift.ingest.conditions.given import Locale
from dockshift.ingest.conditions.weather import read_weather
from tests.ingest.town import epoch, write

ZONE = "America/New_York"
BOSTON = Locale(ZoneInfo(ZONE), (42.36, -71.06))
ABOUT = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n42.4,-71.1,9,{},X,X\n\n"


def read(text, hints="", locale=BOSTON, known=None):
    return read_weather(f"{write('w.csv', text)}{hints}", locale, known)


def at(weather, name, local):
    return float(weather.hourly(name, [epoch(local, ZONE)])[0])


def advice(text, hints="", locale=BOSTON):
    """Return the files, with their hints, that a refusal advises."""
    with pytest.raises(InputError) as error:
        read(text, hints, locale)
    return re.findall(r'"(w\.csv,[^"]+)"', str(error.value))


DAILY = {
    "plain": "date,temperature_c,precipitation_mm\n2016-07-14,25,25.4",
    "bare US": "Date,Temp,Precip\n7/14/2016,77,1.00",
    "bare metric": "date,mean_temp,precipitation\n20160714,25.0,25.4",
    "Kaggle": "Date,TempHighF,TempLowF,DewPointAvgF,PrecipitationSumInches\n2016-07-14,86,68,50,1",
    "GHCN US": 'STATION,NAME,DATE,PRCP,SNOW,TAVG,TMAX,TMIN\nU1,"A, MA",2016-07-14,1.00,0.0,,86,68',
    "GHCN metric": "STATION,DATE,PRCP,TMAX,TMIN\nU1,2016-07-14,25.4,30.0,20.0",
    "GHCN tenths": 'STATION,DATE,PRCP,PRCP_ATTRIBUTES,TMAX,TMIN\nU1,2016-07-14,  254,",,W",  300,  200',
    "Meteostat": "date,tavg,tmin,tmax,prcp,snow,wdir,wspd\n2016-07-14 00:00:00,25,18,30,25.4,,200,9",
    "Visual Crossing": "name,datetime,tempmax,tempmin,temp,feelslike,precip,precipprob,sunrise\n"
    "B,2016-07-14,90,60,77,80,1,100,2016-07-14T05:20:00",
    "Open-Meteo": ABOUT.format(-14400)
    + "time,temperature_2m_max (°F),temperature_2m_min (°F),precipitation_sum (inch)\n"
    "2016-07-14,86,68,1",
    "spelled out": "date,maximum temperature,minimum temperature,precipitation\n14-7-2016,86,68,1.00",
    "units row": "date;temp;rain\n;°F;mm\n14.07.2016;77;25,4",
    "remarks": "# Temperature in °F\n# Precipitation in mm\ndate,temp,prcp\n2016-07-14,77,25.4",
    "units in cells": "date,Temperature,Precip.\n2016-07-14,77 °F,1.0 in",
    "three columns": "year,month,day,temp,rain_mm\n2016,7,14,298.15,25.4",
    "nearest place": "name,lat,lon,date,temp_c,rain_mm\nA,40,-74,2016-07-14,9,0\nB,42,-71,2016-07-14,25,25.4",
}


@pytest.mark.parametrize("layout", DAILY)
def test_a_day_of_25_degrees_and_an_inch_of_rain(layout):
    weather = read(DAILY[layout])
    for hour in ("00:00", "23:00"):
        assert at(weather, "temperature", f"2016-07-14 {hour}") == pytest.approx(25)
        assert at(weather, "precipitation", f"2016-07-14 {hour}") == pytest.approx(25.4 / 24, abs=1e-4)
    assert math.isnan(at(weather, "temperature", "2016-07-13 23:00"))


HOURLY = {
    "plain": "time,temp_c,rain_mm\n2016-07-14 08:00,25,2.54\n2016-07-14 09:00,20,0",
    "two columns": "date,hour,temp_c,rain_mm\n7/14/2016,8,25,2.54\n7/14/2016,9,20,0",
    "backwards": "Date,Time,temp_c,rain_mm\n2016-07-14,9:00 AM,20,0\n2016-07-14,8:00 AM,25,2.54",
    "ending": "local,hour_ending_utc,temp_c,rain_mm\n2016-07-14 09:00,2016-07-14 13:00,25,2.54",
    "standard time": "Date/Time (LST),Temp (°C),Precip. Amount (mm)\n2016-07-14 07:00,25,2.54",
    "Unix": f"dt,temp,rain_1h\n{epoch('2016-07-14 08:00', ZONE)},298.15,2.54",
    "Meteostat": "time,temp,dwpt,rhum,prcp,snow,wspd\n"
    "2016-07-14 13:00:00,25,9,50,2.54,,9\n2016-07-14 14:00:00,20,9,50,0,,9",
    "Visual Crossing": "name,datetime,temp,feelslike,precip\nB,2016-07-14T09:00:00,77,80,0.1",
    "LCD": "STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,HourlyPrecipitation,REPORT_TYPE\n"
    "1,2016-07-14T07:00:00,FM-15,70,T,FM-15\n1,2016-07-14T07:30:00,FM-16,71,0.06,FM-16\n"
    "1,2016-07-14T08:00:00,FM-15,77s,0.10s,FM-15\n1,2016-07-14T23:59:00,SOD  ,,,SOD",
    "Open-Meteo": ABOUT.format(-18000) + "time,temperature_2m (°C)\n2016-07-14T01:15,3\n\n"
    "time,temperature_2m (°C),precipitation (mm)\n2016-07-14T08:00,25,2.54\n2016-07-14T09:00,20,0\n\n"
    "time,precipitation_sum (mm)\n2016-07-14,9",
    "Open-Meteo JSON": json.dumps(
        {
            "latitude": 42.4,
            "longitude": -71.1,
            "utc_offset_seconds": 0,
            "hourly_units": {"time": "iso8601", "temperature_2m": "°F", "precipitation": "inch"},
            "hourly": {
                "time": ["2016-07-14T13:00", "2016-07-14T14:00"],
                "temperature_2m": [77, None],
                "precipitation": [0.1, 0],
            },
        }
    ),
}


@pytest.mark.parametrize("layout", HOURLY)
def test_a_shower_from_eight_to_nine(layout):
    weather = read(HOURLY[layout])
    assert at(weather, "precipitation", "2016-07-14 08:00") == pytest.approx(2.54)
    assert weather.variables["precipitation"].values.sum() == pytest.approx(2.54)
    assert at(weather, "temperature", "2016-07-14 08:00") == pytest.approx(25)
    assert re.search("rain is that of the hour (before|after)", weather.notes[0])


def test_ecad_has_a_file_for_each_variable():
    for name, value in (("TG", 250), ("RR", 240)):
        write(
            f"eca/{name}_STAID1.txt",
            "EUROPEAN CLIMATE ASSESSMENT & DATASET (ECA&D), file created on 01-01-2020",
            "FILE FORMAT (MISSING VALUE CODE IS -9999):\n\n15-22 DATE : Date YYYYMMDD\n",
            f"STAID, SOUID,    DATE,   {name}, Q_{name}",
            f"     1,  7,19370101,    3,    0\n     1,  7,20160714,  {value},    0\n     1,  7,20160715,-9999,    9",
        )
    write("eca/sources.txt", "SOUID,SOUNAME", "7,A")
    weather = read_weather("eca", BOSTON)
    assert [at(weather, name, "2016-07-14 12:00") for name in ("temperature", "precipitation")] == [25, 1]
    assert not weather.covers(date(2016, 7, 15), ZONE)


def test_changes_of_the_clocks():
    autumn = read("time,temp_c\n" + "\n".join(f"2016-11-06 0{hour}:00,{row}" for row, hour in enumerate((0, 1, 1, 2))))
    assert autumn.hourly("temperature", epoch("2016-11-06", ZONE) + 3600 * np.arange(4)).tolist() == [0, 1, 2, 3]
    spring = read("time,temp_c\n" + "\n".join(f"2016-03-13 0{hour}:00,{hour}" for hour in range(4)))
    assert spring.hourly("temperature", epoch("2016-03-13", ZONE) + 3600 * np.arange(3)).tolist() == [0, 1, 3]
    assert at(read("date,rain_mm\n2016-11-06,25"), "precipitation", "2016-11-06 23:00") == 1


def test_a_special_report_does_not_count_rain_twice():
    times = ("06:54", "07:54", "08:20", "08:54", "09:54", "10:54")
    weather = read("time,rain_mm\n" + "\n".join(f"2016-07-14 {time},1" for time in times), ",rain=before")
    assert weather.variables["precipitation"].values.sum() == 5


@pytest.mark.parametrize(
    ("text", "name", "readings"),
    [
        ("date,temp\n2016-01-14,14", "temperature", [14, -10]),
        ("date,precip\n2016-01-14,2.4", "precipitation", [0.1, 2.54]),
        ("STATION,DATE,PRCP\nU1,2016-01-14,24", "precipitation", [1, 25.4, 0.1]),
        ("date,temp_c,pop\n2016-01-14,3,1", "precipitation_chance", [1, 100]),
        ("date,city,temp_c\n2016-01-14,San Jose,3\n2016-01-14,Palo Alto,4", "temperature", [3]),
        ("date,temp_c\n01/02/2016,3\n01/05/2016,4", "temperature", [math.nan, math.nan]),
    ],
)
def test_what_is_ambiguous_is_refused_with_advice_that_works(text, name, readings):
    found = [at(read_weather(file, BOSTON), name, "2016-01-14 12:00") for file in advice(text)]
    assert found == pytest.approx(readings, nan_ok=True)


def test_the_day_and_the_earlier_weather_settle_what_one_row_cannot():
    known = read("date,temp,precip\n2015-07-14,77,3", ",units=F+mm")
    weather = read("date,temp,precip\n1/2/2016,14,24", locale=BOSTON._replace(day=date(2016, 1, 2)), known=known)
    assert [at(weather, name, "2016-01-02 12:00") for name in ("temperature", "precipitation")] == [-10, 1]


def test_earlier_units_yield_to_a_file_in_another_system():
    known = read("date,temp,precip\n2015-07-14,25,3")
    assert at(read("date,temp,precip\n2016-07-14,77,2.4", known=known), "precipitation", "2016-07-14 12:00") == 2.54


def test_the_unit_of_rain_settles_a_doubtful_scale():
    assert at(read("date,temp,rain_in\n2016-01-14,14,0"), "temperature", "2016-01-14 12:00") == -10


def fortnight(header, rest, warmest):
    hours = [datetime(2016, 7, 1) + timedelta(hours=hour) for hour in range(15 * 24)]
    rows = [f"{hour},{22 + 4 * math.cos((hour.hour - warmest) * math.pi / 12):.1f}{rest}" for hour in hours]
    return "\n".join([header, *rows])


def test_afternoons_show_a_wrong_zone():
    assert len(read(fortnight("time,temp_c", "", 15)).notes) == 1
    assert "add ,zone=UTC" in read(fortnight("time,temp_c", "", 20)).notes[1]
    known = read(fortnight("time,temp_c", "", 20), ",zone=UTC")
    assert at(known, "temperature", "2016-07-02 16:00") == 26
    assert at(read("time,temp_c\n2016-08-01 20:00,9", known=known), "temperature", "2016-08-01 16:00") == 9
    local, _ = advice(fortnight("time,temp,rhum", ",50", 15))
    assert at(read_weather(local, BOSTON), "temperature", "2016-07-02 14:00") == 26


def test_what_has_no_unit_and_little_weight_is_left_out():
    weather = read("date,temp_c,wind,rain\n2016-07-14,25,9,1\n2016-07-15,25,9,0")
    assert list(weather.variables) == ["temperature"]
    assert "rain, wind" in weather.notes[1]


def test_unusual_titles_can_be_named():
    weather = read("dag,varme,regn\n2016-07-14,25,24", ",time=dag,temperature=varme,precipitation=regn")
    assert at(weather, "precipitation", "2016-07-14 12:00") == 1


@pytest.mark.parametrize(
    ("text", "hints", "message"),
    [
        ("date,temp_c\n2016-07-14,warm", "", "row 2: temp_c = 'warm' is not a number"),
        ("date,temp_c\n2016-07-14,77", "", "row 2: temp_c = '77' is impossible in °C"),
        ("date,rain_mm\n2016-07-14,-3", "", "is impossible in mm"),
        ("date,temp_c\n2016-07-14,7\n2016-07-32,7", "", "row 3: date = '2016-07-32' is not a date"),
        ("date,temp_c\n2016-07-14,7\n2016-07-14,8", "", "rows 2 and 3 give different weather"),
        ("date,rain_mm\n2016-07-01,70\n2016-08-01,80\n2016-09-01,9", "", "a row a month"),
        ("date,pressure\n2016-07-14,1000", "", "no temperature or precipitation"),
        ("temp_c,rain_mm\n7,0", "", "no column of dates"),
        ("date,temp_c", "", "no rows"),
        (DAILY["plain"], ",unit=us", "Did you mean 'units'"),
        (DAILY["bare US"], ",units=furlongs", "Unknown units"),
        (DAILY["nearest place"], ",place=C", "Unknown place"),
        ('{"properties": {}}', "", "not a whole forecast"),
        ('{"utc_offset_seconds": 0, "hourly": {"time": [1], "rain": []}}', "", "lists of one length"),
    ],
)
def test_bad_input(text, hints, message):
    with pytest.raises(InputError, match=message):
        read(text, hints)


def test_too_many_rows(monkeypatch):
    monkeypatch.setattr("dockshift.ingest.conditions.download.MAX_ROWS", 1)
    with pytest.raises(InputError, match="limit of 1"):
        read(HOURLY["plain"])


def test_real_files(real_data):
    boston = read_weather(real_data / "weather/boston_2011_2012_hourly.csv", BOSTON)
    assert at(boston, "temperature", "2011-07-01 00:00") == 21.7
    new_york = read_weather(real_data / "nyc_2018/weather_hourly.csv", BOSTON._replace(centre=(40.7, -74)))
    assert at(new_york, "precipitation_chance", "2018-12-31 22:00") == 100
    bay = Locale(ZoneInfo("America/Los_Angeles"), (37.8, -122.4))
    weather = read_weather(f"{real_data}/bay_area_2014/weather_daily.csv,place=San Francisco", bay)
    assert len(weather.variables["precipitation"].values) == 365
    forecast = read_weather(real_data / "weather/metno_locationforecast_compact.json", BOSTON)
    assert forecast.covers(date(2020, 7, 27), ZONE)
    assert "km from the city" in forecast.notes[1]
