import numpy as np
import pandas as pd

from cascade_abm._present.description import Column, Table


def test_a_short_table_has_the_whole_one_behind_it():
    frame = pd.DataFrame({"name": list("abc"), "loss": [3e6, 2.0, np.nan]})
    columns = [Column("Who", "name", "company"), Column("Loss", "loss", "amount", "bad", "never")]
    table = Table(frame, columns, shown=1)
    assert ([cell.text for cell in table.cells("won")[0]], table.hidden) == (["a", "3 m"], 2)
    assert table.cells(rows=[2])[0][1].text == "never"
    assert table.whole("won")["Loss (won)"].tolist()[:2] == [3e6, 2.0]
