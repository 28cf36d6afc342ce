import pandas as pd

from cascade_abm._present.description import Column, Table
from cascade_viz.rows import Rows


def test_rows_sort_numbers_as_numbers_and_are_found_as_they_are_shown():
    frame = pd.DataFrame(
        {"name": ["10", "9", "100"], "note": ["b", "=A", None], "size": [2e9, None, 3e6]},
        index=[7, 7, 1],
    )
    columns = [Column("Name", "name"), Column("Note", "note"), Column("Size", "size", "amount")]
    rows = Rows(Table(frame, columns), "")
    assert rows.search("", 0).tolist() == [1, 0, 2]
    assert rows.search("", 1).tolist() == [1, 0, 2]
    assert rows.search("", 2, descending=True).tolist() == [0, 2, 1]
    assert rows.search("2 BN").tolist() == [0]
    assert rows.search("=a").tolist() == [1]
    assert rows.search("nan").tolist() == []
    assert rows.csv(rows.search("9")).decode().split() == ["Name,Note,Size", "9,'=A,"]
