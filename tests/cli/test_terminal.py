from rich.console import Console

from cascade_abm._cli import terminal


def test_a_narrow_terminal_loses_no_name_or_figure(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "console", lambda **_: Console(width=80))
    row = ["Meridian Clearing", *(f"{k}23.4 tn" for k in range(1, 10))]
    terminal.table(["Company", *["Liabilities (won)"] * 9], [row], range(1, 10))
    text = capsys.readouterr().out
    assert all(cell in text for cell in row)
    assert max(map(len, text.splitlines())) <= 80
