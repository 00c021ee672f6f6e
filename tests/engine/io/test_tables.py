"""Parsing tables of numbers, with and without missing cells."""

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from kzengine.io.sheets.sheet import Sheet
from kzengine.io.tables import parse_table

VALUES = [[1.5, nan, 3], [1200, 5, -6], [7, 8.25, nan]]
SPELLINGS = {
    "bare": "1.5,,3\n1200,5,-6\n7,8.25,",
    "pandas": ",0,1,2\n0,1.5,,3\n1,1200,5,-6\n2,7,8.25,\n",
    "pandas, no index": "0,1,2\n1.5,,3\n1200,5,-6\n7,8.25,\n",
    "R": '"a" "b" "c"\n"1" 1.5 NA 3\n"2" 1200 5 -6\n"3" 7 8.25 NA\n',
    "German": "Ort;a;b;c\r\nKöln;1,5;;3\r\nUlm;1.200;5;-6\r\nJena;7;8,25;\r\n",
    "years": 'land,2001,2002,2003\n"A, ""B""",1.5,n/a,3\nC,"1,200",5,−6\n#3,7,8.25,#N/A\n',
    "report": "\ufeffRain 2024,,,\n,,,\nsite,a,b,c\n,mm,mm,mm\nx,1.5,,3\n,,,\ny,1200,5,-6\n"
    "z,7,8.25,\nTotal,1208.5,13.25,-3\n\nSource: us,,,\n",
    "text between": "a\tnote\tb\tc\n1.5\t=1+1\t\t3\n1200\t\t5\t-6\n7\tok\t8.25\t\n",
    "declared": "sep=|\n# a comment, of 3 words\n1.5|nan|3\n1.2e3|5|-6\n7|8.25|?\n",
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_a_table_is_read_as_meant_and_only_its_gaps_are_rewritten(text):
    sheet = Sheet(text)
    assert_array_equal(sheet.values, VALUES)
    gaps = np.isnan(sheet.values)
    assert sheet.filled(np.ones((3, 3)), gaps & False) == text.encode()
    full = np.where(gaps, 0.75, VALUES)
    assert_array_equal(Sheet(sheet.filled(full, gaps).decode()).values, full)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n3,4x\n5,6\n", r"line 3, column 2 \(b\) is not a number: '4x'"),
        ("1,2,3\n4,inf,6\n", "line 2, column 2 is infinite"),
        ("1,2,3\n4,5\n7,8,9\n", "line 2 has 2 cells, but the others have 3"),
        ("1,234\t5\n6\t7\n", "could be a decimal mark"),
        ("a,b\n", "no numbers"),
    ],
)
def test_an_invalid_table_is_refused_with_the_cell_at_fault(text, cause):
    with pytest.raises(ValueError, match=cause):
        Sheet(text)


@pytest.mark.parametrize(
    "text",
    [
        '"","V1","V2"\n"1",5,6\n"2",7,8\n',
        ",0,1\n0,5,6\n1,7,8\n",
        "0,5.0,6.0\n1,7.0,8.0\n",
        "[[5, 6], [7, 8]]",
        "k = [5 6; 7 8];",
        "array([[5, 6],\n       [7, 8]])",
    ],
)
def test_tables_as_programs_and_people_write_them(text):
    assert_array_equal(parse_table(text.encode()), [[5, 6], [7, 8]])
