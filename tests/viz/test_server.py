from cascade_viz import server


def test_without_the_extra_serve_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    finished = cli("serve")
    assert finished.code == 2
    assert 'pip install ".[viz]"' in finished.err
