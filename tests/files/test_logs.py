"""A log gives the same numbers however it was saved, or a message with the line and the cause."""

import pytest

from benders import FileError
from benders._files.columns import as_text
from benders._files.log import read_log

CLEAN = "x[0],x[1],theta[0]\n1.5,-0.25,1\n1234.5,0,1.125\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ROOM = "température,flow[0],flow[1],outdoors"


def steps(problem, text, **options):
    log = read_log(problem._data, text if isinstance(text, bytes) else text.encode(), **options)
    arguments = map(log.arguments, range(len(log)))
    return [({name: x.tolist() for name, x in x0.items()}, theta.tolist()) for x0, theta in arguments]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("Caf\xe9\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n\r\n") + "\x1a",
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        "# " + CLEAN.replace(",", "   "),
        CLEAN.upper(),
        CLEAN.replace("-", "\u2212").replace("1234.5", '"1,234.5" '),
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1234", "1.234"),
        '"Run 3 of x, theta\n,,\n' + CLEAN,
        CLEAN.replace("\n1234", "\n# again\nx[0],x[1],theta[0]\n1234"),
        'theta,note,x_1,x_0\n1,"a,\nb",-2.5e-1,+1.5\n1.125,,0,1234.5',
        CLEAN.replace("x[0],x[1],theta[0]", "x1,x2,theta1"),
        CLEAN.replace("x[", "x0["),
    ],
)
def test_every_spelling_gives_the_same_steps(text, cart):
    assert steps(cart, text) == [({"x": [1.5, -0.25]}, [1]), ({"x": [1234.5, 0]}, [1.125])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n", r"line 1: there is no header that names x\[0\] to x\[1\], theta\[0\]"),
        ("title\nx0,theta\n1,2\n", r"line 2: there is no column 'x\[1\]'"),
        ("x0,x1,x2,theta\n", "'x2' is one too many"),
        ("x0,x1,X_1,theta\n", "are the same"),
        ("x0,x1,theta\n", "no rows"),
        (CLEAN + "\n1,,1\n", r"line 5, column 'x\[1\]': the cell is empty"),
        (CLEAN + "nan,1,1\n", "line 4.*'nan' is not a finite number"),
        (CLEAN + "#N/A,1,1\n", "line 4.*'#N/A'"),
        (CLEAN + "1e999,1,1\n", "line 4.*finite"),
        (CLEAN + "1,1\n", "line 4: the row has 2 cells"),
        (CLEAN + "1,5,1,1\n", "line 4.*decimal commas"),
        (CLEAN + '"1,1,1\n1,1,1\n', "line 4: a quote"),
        (EUROPEAN + "0.5;1;1\n", "line 4.*decimal point, but line 2"),
        (EUROPEAN + "1.234;1;1\n", "line 4.*ambiguous"),
        (CLEAN + '"1,234",1,1\n', "line 4.*ambiguous"),
        ("x0;x1;theta\n1.234;1;1\n", "line 2.*ambiguous"),
        ("run,x0,x1,theta\na,1,1,1\nTotal,1,1,1\n", "line 3.*'Total' is a summary"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
    ],
)
def test_mistakes_name_their_line(text, message, cart):
    with pytest.raises(FileError, match=message):
        steps(cart, text)


@pytest.mark.parametrize(("decimal", "values"), [(".", [1.234, 5678]), (",", [1234, 5.678])])
def test_the_decimal_option_settles_a_doubt(decimal, values, cart):
    assert steps(cart, "x0;x1;theta\n1.234;5,678;1\n", decimal=decimal) == [({"x": values}, [1])]


@pytest.mark.parametrize(
    ("columns", "cells", "prices"),
    [
        ("price", "7", [7, 7, 7, 7]),
        ("price[0],price[1],price[2]", "1,2,3", [1, 2, 3, 3]),
        ("price_3,price_2,price_1,price_0", "1,2,3,4", [4, 3, 2, 1]),
    ],
)
def test_previews(columns, cells, prices, room):
    text = f"{ROOM},{columns}\n18,1,2,5,{cells}\n".encode("cp1252")
    assert steps(room, text) == [({"température": [18], "flow": [1, 2]}, [5, *prices])]


def test_a_stray_byte_does_not_spoil_the_names(room):
    assert steps(room, f"{ROOM},price,note\n18,1,2,5,1,".encode() + b"caf\xe9\n")[0][0]["température"] == [18]


def test_a_value_outside_its_bounds_names_its_line(room):
    with pytest.raises(FileError, match="line 2: outdoors is 99, outside"):
        steps(room, f"{ROOM},price\n18,1,2,99,1\n")


def test_names_stay_text_in_a_spreadsheet():
    for name in ("=1+1", "+u", "-u", "@u", "\t=u", "1e3", "TRUE", "mar1"):
        assert as_text(name).startswith("'")
    assert [as_text(name) for name in ("u[0]", "θ", "a;=1")] == ["u[0]", "θ", "a;'=1"]
