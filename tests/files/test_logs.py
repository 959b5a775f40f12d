"""Each form of a log gives the same sequences, or asks."""

import logging

import pytest

from seqsel import InputError
from seqsel.files.logs import read_log
from seqsel.tables.options import LogOptions
from tests.logs import as_lists, movielens_zip, zipped

pytestmark = pytest.mark.usefixtures("either_reader")

EXPECTED = {"1": ["10", "30", "20"], "2": ["30", "10", "40"]}
EVENTS = [
    ("1", "20", 2),
    ("2", "10", 1),
    ("1", "10", 0),
    ("2", "40", 2),
    ("2", "30", 0),
    ("1", "30", 1),
]
SECONDS = [978300000, 978300001, 978300002]


def rows(template, times=SECONDS):
    return "".join(
        template.format(user=user, item=item, time=times[place]) + "\n"
        for user, item, place in EVENTS
    )


FORMS = {
    "ratings.dat": rows("{user}::{item}::5::{time}"),
    "u.data": rows("{user}\t{item}\t5\t{time}"),
    "ratings.csv": "userId,movieId,rating,timestamp\n" + rows("{user},{item},4.5,{time}"),
    "RecBole": "user_id:token\titem_id:token\trating:float\ttimestamp:float\n"
    + rows("{user}\t{item}\t5\t{time}.0"),
    "Amazon": "asin,reviewerName,reviewerID,unixReviewTime\n" + rows("{item},Al,{user},{time}"),
    "three columns": rows("{user} {item} {time}"),
    "an unfamiliar time column": "customer,product,bought\n" + rows("{user},{item},{time}"),
    "date and time apart": "user,item,time,date\n"
    + rows("{user},{item},{time}", ["23:00,2024-01-01", "9:00,2024-01-02", "10:00,2024-01-02"]),
    "no time": "user,item\n1,10\n2,30\n1,30\n2,10\n1,20\n2,40\n",
    "positions": "1,10,1\n1,30,2\n1,20,3\n2,30,1\n2,10,2\n2,40,3\n",
    "equally long lines": "1 10 30 20\n2 30 10 40\n",
    "lines with a repeat": "1 10 30 10 20\n2 30 10 40\n",
    "lines with commas": "1,10,30,20,20\n2,30,10,40,\n",
    "lines with a tab": "1\t10 30 20\n2\t30 10 40\n",
    "lines with a comment": "# user, then items\n1 10 30 20\n\n2 30 10 40\n",
    "a release's zip": zipped(
        {
            "ml/movies.csv": "a,b",
            "ml/ratings.csv": "userId,movieId,timestamp\n" + rows("{user},{item},{time}"),
        }
    ),
}
TIMES = {
    "milliseconds": [1700000000000, 1700000000001, 1700000000002],
    "nanoseconds": [1700000000000000000, 1700000000000000001, 1700000000000000002],
    "nine decimals": ["1700000000.000000001", "1700000000.000000002", "1700000000.000000003"],
    "counters": [9, 10, 100],
    "decimal commas": ["9,5", "10,25", "10,5"],
    "ISO": ["2024-02-03", "2024-02-03 00:00:00.000000001", "2024-02-03T10:00"],
    "offsets": ["2024-02-03T12:00:00+05:00", "2024-02-03T08:00:00Z", "2024-02-03T05:00:00-05:00"],
    "month names": ["3 Feb 2024", "10 March 2024", "Apr 1, 2024 9:30 PM"],
    "day first": ["13/01/2024", "03/02/2024 9:00", "02/03/2024"],
    "month first": ["1/13/24", "2/3/24 9:00 AM", "2/3/24 1:00 PM"],
    "dots": ["31.12.2023", "01.02.2024", "02.02.2024"],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_same_sequences(form, write):
    assert as_lists(read_log(write(FORMS[form]))) == EXPECTED


@pytest.mark.parametrize("form", TIMES)
def test_times_give_the_same_order(form, write):
    assert (
        as_lists(read_log(write("user;item;time\n" + rows("{user};{item};{time}", TIMES[form]))))
        == EXPECTED
    )


@pytest.mark.parametrize(
    ("text", "question", "answer"),
    [
        (
            "user,item,date\n"
            + rows("{user},{item},{time}", ["03/01/2024", "02/02/2024", "01/03/2024"]),
            "line 2.*--date-order",
            {"date_order": "dmy"},
        ),
        (
            "who,what,nth\n" + rows("{user},{item},{time}"),
            "'who', 'what', 'nth'.*; add --user",
            {"user": "Who", "item": "what", "time": "3"},
        ),
        ("1,10,5\n1,30,5\n1,20,3\n2,30,4\n2,10,1\n2,40,2\n", "ratings or times", {"time": "none"}),
        (rows("x,{time},{item},{user},y"), "--time", {"user": "4", "item": "3", "time": "2"}),
    ],
)
def test_an_ambiguous_log_names_the_option_that_settles_it(text, question, answer, write):
    with pytest.raises(InputError, match=question):
        read_log(write(text))
    assert as_lists(read_log(write(text), LogOptions(**answer))) == EXPECTED


def test_long_ids_on_equal_lines_could_be_times(write):
    path = write("ann 1000000003 1000000002\nbo 1000000001 1000000002\n")
    with pytest.raises(InputError, match="--layout"):
        read_log(path)
    assert as_lists(read_log(path, LogOptions(layout="sequences")))["ann"] == [
        "1000000003",
        "1000000002",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("user,item,time\n1,a,5\n1,b,soon\n", "line 3: the time 'soon'"),
        ("user,item,time\n1,a,2024-01-01\n1,b,now\n", "line 3: the time 'now'"),
        ("user,item,time\n1,a,13/01/2024\n1,b,01/13/2024\n", "lines 2 and 3"),
        ("user,item,time\n1,a,31/02/2024\n", "line 2"),
        ("user,item,time\n1,a,1700000000000\n1,b,1700000001\n", "lines 2 and 3: .*different units"),
        (FORMS["u.data"] + "3\t5\t1\n", "line 7: 3 values"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message, write):
    with pytest.raises(InputError, match=message):
        read_log(write(text))


@pytest.mark.parametrize(
    ("text", "role"), [("user,item,time\n1,a,5\n1,b,\n", "time"), ("user,item\n1,a\n1,\n", "item")]
)
def test_a_row_with_an_empty_cell_is_skipped_and_named(text, role, write, caplog):
    assert as_lists(read_log(write(text))) == {"1": ["a"]}
    assert f"skipped 1 line with no {role} (line 3)" in caplog.text


def test_ties_and_repeats_are_handled_and_reported(write, caplog):
    caplog.set_level(logging.INFO, "seqsel")
    items = list("qwertyuiop")
    path = write(
        "user,item,time\nu,last,9\n" + "".join(f"u,{item},5\n" for item in items) + "u,q,7\n"
    )
    assert as_lists(read_log(path))["u"] == [*items, "last"]
    assert "75.0% of events tie" in caplog.text and "dropped 1 repeat" in caplog.text
    first, again, other = (
        as_lists(read_log(path, LogOptions(ties="shuffle", seed=seed)))["u"] for seed in (1, 1, 2)
    )
    assert first == again != other
    assert (sorted(first[:-1]), first[-1]) == (sorted(items), "last")


def test_a_release_as_zip_folder_or_file(write, tmp_path):
    import zipfile

    archive = write(movielens_zip(), "ml-1m.zip")
    zipfile.ZipFile(archive).extractall(tmp_path)
    logs = [
        as_lists(read_log(tmp_path / name)) for name in ("ml-1m.zip", "ml-1m", "ml-1m/ratings.dat")
    ]
    assert logs[0] == logs[1] == logs[2] and len(logs[0]) == 60


@pytest.mark.parametrize(
    ("path", "users", "events"),
    [
        ("ml-1m/sequences.txt", 6040, 999_611),
        ("ml-100k", 943, 100_000),
        ("ml-latest-small", 610, 100_836),
    ],
)
def test_real_logs_have_their_published_sizes(path, users, events, shared):
    log = read_log(shared / "data" / path)
    assert (len(log.users), len(log.sequences.events)) == (users, events)
