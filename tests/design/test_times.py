"""The order of times is the true one, or the run stops."""

import json

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hstflow.design.name_parts import guess_columns
from hstflow.design.times import order_times
from hstflow.errors import HstflowError

FRAMES = [
    "{}",
    "{} d",
    "{}d",
    "{} days",
    "d{}",
    "D {}",
    "Day {}",
    "day_{}",
    "T{}d",
    "{} dpi",
    "{}-day",
]
SIGNS = ["-", "\u2212", "\u2013", "\u2014", "\u2011", "minus", "neg"]
HOURS = {"{} h": 24, "{}hr": 24, "{:,} min": 1440, "{} d": 1, "{} days": 1}
DAYS = st.lists(st.integers(-30, 120), min_size=2, max_size=6, unique=True)


@st.composite
def labelled_days(draw):
    days, style = draw(DAYS), draw(st.sampled_from(["signed", "joined", "units", "countdown"]))
    if style == "signed":
        frame, sign, plus = (draw(st.sampled_from(c)) for c in (FRAMES, SIGNS, ["", "+"]))
        return {frame.format(f"{sign if d < 0 else plus}{abs(d)}"): d for d in days}
    days = {abs(day) for day in days}
    if style == "joined":
        frame = draw(st.sampled_from(["day-{}", "D\u2013{}", "Day - {}", "Day.{}", "t-{}h"]))
        return {frame.format(day): day for day in days}
    if style == "units":
        frames = [draw(st.sampled_from(list(HOURS))) for _ in days]
        return {
            frame.format(day * HOURS[frame]): day for frame, day in zip(frames, days, strict=True)
        }
    frame = draw(
        st.sampled_from(["{} days before", "pre{}", "{}d prepartum", "{} dbi", "{} d ago"])
    )
    return {frame.format(day): -day for day in days}


@settings(max_examples=3000)
@given(labelled_days())
@example({"d0": 0, "dminus1": -1})
def test_the_order_is_the_true_one_or_the_run_stops(truth):
    try:
        found = order_times(list(truth)).times
    except HstflowError as error:
        assert sorted(json.loads(str(error).partition("time_order: ")[2])) == sorted(truth)
    else:
        assert found == sorted(truth, key=truth.get)


@pytest.mark.parametrize(
    "times",
    [
        ["\u20137 d", "0 d", "7 d"],
        ["Day -7", "Day -3", "Day 1"],
        ["T0", "T10m", "T150m"],
        [".5 h", "45 min", "2 h"],
        ["0h", "6 hpi"],
    ],
)
def test_sure_orders_need_no_help(times):
    assert order_times(times[::-1]).times == times


@pytest.mark.parametrize(
    "likeliest",
    [
        ["day-1", "day-2", "day-10"],
        ["14 days before", "7 days before", "0"],
        ["7 days before", "3 days after"],
        ["baseline control", "20 min", "80 min", "100 min"],
        ["10m", "40m", "2h"],
        ["0-2h", "2-4h", "10-12h"],
    ],
)
def test_a_doubtful_order_stops_with_the_likeliest(likeliest):
    with pytest.raises(HstflowError) as caught:
        order_times([*likeliest[1:], likeliest[0]])
    assert json.loads(str(caught.value).partition("time_order: ")[2]) == likeliest
    assert order_times(likeliest, likeliest).warnings == []


def test_an_order_against_the_values_is_warned_of():
    times = ["start", "20 min", "100 min", "80 min"]
    assert "'100 min' before '80 min'" in order_times(times, times).warnings[0]
    assert "order column" in order_times(times, orders=list("1234")).warnings[0]


@pytest.mark.parametrize(
    "times",
    [
        ["ZT19", "ZT23", "ZT1"],
        ["12PM", "6PM", "12AM"],
        ["3PM", "9AM"],
        ["0h", "05h", "1h"],
        ["KD3", "KD1"],
    ],
)
def test_times_with_two_readings_are_asked_about_and_offered_as_the_sheet_has_them(times):
    with pytest.raises(HstflowError) as caught:
        order_times(times)
    assert json.loads(str(caught.value).partition("time_order: ")[2]) == times
    assert order_times(times, times).warnings == []


@pytest.mark.parametrize("times", [["12PM", "3PM", "6PM"], ["ZT2", "ZT14"], ["01h", "05h", "10h"]])
def test_times_with_one_reading_are_taken(times):
    assert order_times(times).times == times


def test_two_spellings_stay_one_time_under_time_order():
    assert order_times(["T0", "T0m", "T10m"], ["T0m", "T0", "T10m"]).index == [0, 0, 1]


@pytest.mark.parametrize("frame", ["m_{}_r{}", "m-{}-r{}", "{} rep{}"])
def test_init_keeps_a_minus_sign(frame):
    times = ["-7d", "-7d", "0d", "0d", "7d", "7d"]
    assert guess_columns([frame.format(t, i % 2) for i, t in enumerate(times)])["time"] == times


def test_a_doubtful_order_is_never_called_the_likeliest():
    with pytest.raises(HstflowError, match=r'only a guess.*\n.*"E9.5", "E18.5", "P7", "P21"'):
        order_times(["E18.5", "E9.5", "P21", "P7"])


def test_durations_are_in_order_and_a_clock_that_may_pass_midnight_is_asked_about():
    assert order_times(["24:00", "0:30", "2:00", "0:00"]).times == ["0:00", "0:30", "2:00", "24:00"]
    with pytest.raises(HstflowError, match=r'two orders.*\n.*"18:00", "22:00", "2:00"'):
        order_times(["18:00", "22:00", "2:00"])
