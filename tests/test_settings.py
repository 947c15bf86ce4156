import pytest

from agent.loading import SettingsError, load_settings, read_secret, unknown_variables


@pytest.fixture
def config(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "hubtrust.toml"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def problem(*arguments, **flags):
    with pytest.raises(SettingsError) as caught:
        load_settings(*arguments, **flags)
    return str(caught.value)


def test_flags_beat_variables_which_beat_the_file(config, monkeypatch):
    path = config('hub = "file"\nslot = 1\nrisk = "conservative"\n[model]\nreward = 0.5')
    monkeypatch.setenv("HUBTRUST_HUB", "variable")
    monkeypatch.setenv("HUBTRUST_SLOT", "2")
    monkeypatch.setenv("HUBTRUST_MODEL__LOSS_AVERSION", "3")
    settings = load_settings(path, hub="flag", slot=None)
    assert (settings.hub, settings.slot, settings.risk) == ("flag", 2, "conservative")
    assert (settings.model.reward, settings.model.loss_aversion) == (0.5, 3)


@pytest.mark.parametrize("key", ["state_dir", "password_file", "notify_file"])
def test_a_path_that_leads_nowhere_is_named(config, key):
    assert "home folder ~nobody1 is unknown" in problem(config(f'{key} = "~nobody1/x"'))
    assert "home folder ~nobody1 is unknown" in problem(**{key: "~nobody1/x"})
    assert "NUL" in problem(config(f'{key} = "a\\u0000b"'))


def test_a_setting_below_the_rooms_is_not_taken_for_one(config):
    rooms, heaters = '[rooms]\nstudy = "study*"\n', 'heaters = ["plug"]\n'
    assert "move it above [rooms]" in problem(config(rooms + heaters))
    assert load_settings(config(heaters + rooms)).rooms == {"study": ("study*",)}


def test_a_user_without_a_home_is_told_to_name_the_state_folder(monkeypatch):
    monkeypatch.delenv("XDG_STATE_HOME", raising=False)
    monkeypatch.setattr("os.path.expanduser", lambda path: path)
    with pytest.raises(SettingsError, match="set state_dir"):
        _ = load_settings().state_folder


def test_a_wrong_value_is_named_with_its_source_and_what_is_allowed(config, monkeypatch):
    assert problem(slot="-1") == (
        "slot = '-1' (from the flag --slot): must be a number at least 0.01 and at most 86,400"
    )
    path = config("[model]\ncurvature = 2")
    assert problem(path) == (
        f"model.curvature = 2 (from the file {path}): must be a number above 0 and below 1"
    )
    monkeypatch.setenv("HUBTRUST_RISK", "bold")
    assert problem() == (
        "risk = 'bold' (from the variable HUBTRUST_RISK): must be 'optimistic' or 'conservative'"
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("slott = 5", "did you mean 'slot'?"),
        ("[model]\nloss_aversoin = 3", "did you mean 'loss_aversion'?"),
        ("[groups.a]\ndevice = ['x']", "did you mean 'devices'?"),
        ("[model]\nslot = 3", "belongs at the top of the file"),
        ("loss_aversion = 3", "belongs under [model]"),
        ("[groups.a]\nrisk = 'conservative'", "the group a needs `devices`"),
        ("[groups.'a/b']\ndevices = ['x']", "without / + #"),
        ("[model]\ncost_ok = 0.5", "cost_ok (0.5) must be below cost_compromised"),
        ("slot = 1\nverdict_grace = 2", "verdict_grace (2.0) must be below slot"),
        ("slot = nan", "slot = nan"),
        ("slot = true", "slot = True"),
        ("broker = 'http://x'", "mqtt://host:port"),
        ("web = '8080'", "HOST:PORT"),
        ("hub = ", "line 1"),
        ("hub = home", "text needs quotes"),
        ("slot =\u00a05", "no-break space"),
        ("hub = “home”", "left double quotation mark"),
        ("```toml", "remove the ``` line"),
    ],
)
def test_mistakes_in_the_file_are_explained(config, text, expected):
    path = config(text + "\n")
    assert expected in problem(path)
    assert str(path) in problem(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_file_saved_on_windows_reads_the_same(config, encoding):
    path = config("[groups.'Küche']\r\ndevices = ['k*']\r\n", encoding)
    assert list(load_settings(path).groups) == ["Küche"]


def test_a_legacy_code_page_and_a_missing_file_are_named(config, tmp_path):
    assert "line 2: not UTF-8" in problem(config("slot = 1\nhub = 'Küche'", "cp1252"))
    assert "No such file" in problem(tmp_path / "absent.toml")


def test_no_error_shows_a_secret(config):
    messages = [
        problem(broker="mqtt://user:hunter2@host"),
        problem(config("password = ['hunter2']")),
        problem(config("notify = ['hunter2']")),
        problem(config("notify = '[hunter2'")),
        problem(config("[inputs.aliases]\nnotify = ['json://127.0.0.1/hunter2']")),
        problem(config("pasword = 'hunter2'")),
        problem(config("password = 'hunter2'\nkey_file = 'k'")),
        problem(config("[broker]\npassword = 'hunter2'")),
    ]
    assert not any("hunter2" in message for message in messages)


@pytest.mark.parametrize("text", ["json://127.0.0.1/a,b", '["json://127.0.0.1/a,b"]'])
def test_a_variable_gives_one_notify_url_or_a_list(monkeypatch, text):
    monkeypatch.setenv("HUBTRUST_NOTIFY", text)
    assert [url.get_secret_value() for url in load_settings().notify] == ["json://127.0.0.1/a,b"]


def test_paths_in_the_file_are_relative_to_it(config, tmp_path):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbfs3 cret\r\n")
    settings = load_settings(config("password_file = 'secret'"))
    assert read_secret("password", settings.password, settings.password_file) == "s3 cret"


def test_an_unknown_variable_gets_a_suggestion(monkeypatch):
    monkeypatch.setenv("HUBTRUST_BROKR", "x")
    assert unknown_variables() == [
        "HUBTRUST_BROKR is not a setting; did you mean 'HUBTRUST_BROKER'?"
    ]
