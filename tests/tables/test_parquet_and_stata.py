"""What is odd about files whose columns have types."""

import io
import uuid

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet as arrow_parquet
from reading import holdings, refusal, said, warning
from savers import parquet, stata

HEADER = ["holder", "held", "share"]
LINKS = {"holder": ["A", "B"], "held": ["B", "C"], "share": [0.1, 0.6]}
HELD = {"AB": 0.1, "BC": 0.6}


def from_arrow(**columns):
    arrow_parquet.write_table(pa.table(LINKS | columns), stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("save", [parquet, stata])
def test_the_repair_zero_keeps_the_names_beside_a_null(load, save):
    table = save([HEADER, ["A", "B", 0.5], ["B", "C", None]])
    assert '"zero"' in refusal(load(table))
    assert load(table, repairs__missing_value="zero").economy.names == ("A", "B", "C")
    assert load(table, repairs__missing_value="drop").economy.names == ("A", "B")


@pytest.mark.parametrize("save", [parquet, stata])
def test_fill_down_fills_nulls(load, save):
    table = save([HEADER, [1, 2, 0.25], [None, 3, None], [2, 3, None]])
    keys = {"network__fill_down": ["holder", "share"]}
    assert "the holding of 2 in 3 has no value" in refusal(load(table, **keys))
    assert holdings(load(table, repairs__missing_value="drop", **keys)) == {"12": 0.25, "13": 0.25}


def test_nan_is_no_name_and_empty_text_is_no_null(load):
    assert "name missing" in refusal(load(from_arrow(holder=[1.0, float("nan")])))
    assert holdings(load(from_arrow(share=["0.1", ""]))) == {"AB": 0.1}


def test_raw_bytes_are_skipped(load):
    scenario = load(from_arrow(hash=[b"\xff\x00", b"\x80"], holder=[b"A", b"B"]))
    assert holdings(scenario) == HELD
    assert said(scenario) == [(None, "hash")]


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="this Arrow cannot write a UUID")
def test_a_uuid_is_text(load):
    ids = [uuid.UUID(int=2**127 + k) for k in (5, 77)]
    table = from_arrow(id=pa.array([one.bytes for one in ids], pa.uuid()))
    assert holdings(load(table)) == HELD
    assert holdings(load(table, network__where={"id": str(ids[1])})) == {"BC": 0.6}


def test_a_period_is_read_as_pandas_prints_it(load):
    frame = pd.DataFrame(LINKS | {"date": pd.PeriodIndex(["2022Q3", "2022Q4"], freq="Q")})
    assert holdings(load(frame.to_parquet(), network__where={"date": "2022Q4"})) == {"BC": 0.6}


def test_a_label_for_two_values_spoils_no_other_column(load):
    names = {1: "A", 2: "B", 3: "C"}
    labels = {"holder": names, "held": names, "source": {1: "other", 2: "other"}}
    table = stata([[*HEADER, "source"], [1, 2, 0.1, 1], [2, 3, 0.6, 2]], value_labels=labels)
    assert holdings(load(table)) == HELD


def test_two_companies_with_one_label_stay_two(load):
    names = {1: "A", 2: "A", 3: "C"}
    table = stata([HEADER, [1, 2, 0.1], [2, 3, 0.6]], value_labels={"holder": names, "held": names})
    assert holdings(load(table)) == {"A (1)A (2)": 0.1, "A (2)C": 0.6}


def labelled_shares(load, labels, **keys):
    rows = [HEADER, ["A", "B", 12.5], ["B", "C", 99], ["A", "C", 0]]
    return load(stata(rows, value_labels={"share": labels}), network__values="percent", **keys)


def test_a_label_on_some_values_leaves_them_numbers(load):
    scenario = labelled_shares(load, {0: "none", 99: "nearly all"})
    assert holdings(scenario) == {"AB": 0.125, "BC": 0.99}
    assert said(scenario, "warning") == [
        (2, "'nearly all' under share is read as 99"),
        (3, "'none' under share is read as 0"),
    ]
    coded = labelled_shares(load, {99: "half"}, network__codes={"half": 50})
    assert (holdings(coded)["BC"], said(coded, "warning")) == (0.5, [])


def test_a_label_that_says_what_the_value_is(load):
    assert "B in C has no value" in refusal(labelled_shares(load, {99: "Not reported"}))
    assert holdings(labelled_shares(load, {99: "20-30"}, network__bands="low"))["BC"] == 0.2
    assert holdings(labelled_shares(load, {99: "40"}))["BC"] == 0.4


def test_numbers_that_all_have_labels_are_codes(load):
    labels = {"share": {1: "minority", 2: "majority"}}
    table = stata([HEADER, ["A", "B", 1], ["B", "C", 2]], value_labels=labels)
    assert "network.codes = { minority = ?, majority = ? }" in refusal(load(table))
    assert holdings(load(table, network__codes={"minority": 0.1, "majority": 0.6})) == HELD


def in_code_page(name, page, version=117):
    raw = name.encode(page)
    table = stata([HEADER, ["A", "x" * len(raw), 0.5]], version=version)
    return table.replace(b"x" * len(raw), raw)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_statas_encoding(load, version):
    table = in_code_page("Банк", "cp1251", version)
    assert holdings(load(table, network__encoding="cp1251")) == {"AБанк": 0.5}
    assert "network.encoding" in warning(load(table))
    assert "network.encoding" in refusal(load(table, network__encoding="utf-8"))
    assert holdings(load(in_code_page("Банк", "utf-8", version))) == {"AБанк": 0.5}
    assert holdings(load(in_code_page("España", "cp1252", version))) == {"AEspaña": 0.5}
