import io

import pytest
import xlsxwriter

from rss_adapters.study.spreadsheet import workbook

HALF_PAST_EIGHT, FIRST_OF_MAY = 8.5 / 24, 45413  # in days, as a workbook stores them
CASES = [  # a format or the number of a built-in one, a stored value, and the cell
    ("[h]:mm", 1.5, "36:00"),
    ("[hh]:mm:ss", -HALF_PAST_EIGHT, "-08:30:00"),
    ("[m]:ss.00", 75.257 / 86400, "1:15.26"),
    ('[h]"h" mm"m"', 1.51, "36h 14m"),
    ("[h]", HALF_PAST_EIGHT, "8.5"),
    ('d "days" h:mm', HALF_PAST_EIGHT, "0 days 8:30"),
    ("hh:mm", HALF_PAST_EIGHT - 1e-9, "08:30"),
    ("[$-409]h:mm AM/PM;@", 0.5, "12:00 PM"),
    (47, 75.2 / 86400, "01:15.2"),
    ("dd/mm/yyyy hh:mm", FIRST_OF_MAY + 0.76, "01/05/2024 18:14"),
    ("dddd, d mmm yy", FIRST_OF_MAY, "Wednesday, 1 May 24"),
    (14, FIRST_OF_MAY, "2024-05-01"),
    (31, FIRST_OF_MAY, "2024-05-01"),
    ("[$-407]d. mmmm yyyy", FIRST_OF_MAY, "2024-05-01"),
    ("00000", 501, "00501"),
    ("00000", 501.5, "501.5"),
    ("000-00-0000", 12345678, "012-34-5678"),
    ("[<=9999999]###-####;(###) ###-####", 5550100, "555-0100"),
    ("[<=9999999]###-####;(###) ###-####", 2125550100, "(212) 555-0100"),
    ('"P"000', 7, "P007"),
    ('"Plan "General', 7, "Plan 7"),
    ('"Yes";;"No"', 0, "No"),
    ('0;-0;"-"', 0, "0"),
    ('0 "kg"', 5, "5"),
    ('00" min"', 5, "5"),
    ("[$CHF] 0", 5, "5"),
    ('"$"0', 5, "5"),
    ("#,##0", 1200.125, "1200.125"),
    ("0%", 0.1234, "0.1234"),
    ("0.0E+00", 123456, "123456"),
    ("# ?/?", 0.3, "0.3"),
    ('0.0,,"M"', 1250000, "1250000"),
]


@pytest.fixture(scope="module")
def cells():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet("Cases")
        for line, (number_format, value, _) in enumerate(CASES):
            sheet.write(line, 0, value, book.add_format({"num_format": number_format}))
    rows = workbook.sheets(file.getvalue())["Cases"]
    return {case: row.cells[0] for case, row in zip(CASES, rows, strict=True)}


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_time_or_a_code_is_as_shown_and_an_amount_keeps_its_digits(cells, case):
    assert cells[case] == case[-1]
