import pytest

from adapters.errors import InputError
from adapters.mqtt.access import PASSWORD_VARIABLE, MqttSettings, resolve


def test_each_scheme_has_its_usual_port():
    assert str(resolve("mqtt://localhost", MqttSettings())) == "mqtt://localhost:1883"
    assert str(resolve("mqtts://me@[::1]", MqttSettings())) == "mqtts://[::1]:8883"


@pytest.mark.parametrize(
    "url", ["localhost:1883", "http://localhost:1", "mqtt://", "mqtt://localhost:99999", "mqtt://a..b", ""]
)
def test_an_unusable_address_is_told_the_right_form(url):
    with pytest.raises(InputError, match="mqtt://HOST:PORT"):
        resolve(url, MqttSettings())


@pytest.mark.parametrize("url", ["mqtt://me:hunter2@localhost", "me:hunter2@localhost"])
def test_a_password_in_the_address_is_refused_and_not_repeated(url):
    with pytest.raises(InputError) as raised:
        resolve(url, MqttSettings())
    assert "hunter2" not in str(raised.value)


def test_the_password_file_wins_over_the_environment_and_neither_is_shown(tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "from the environment")
    (tmp_path / "password").write_bytes("from the file\r\n".encode("utf-8-sig"))
    assert resolve("mqtt://me@localhost", MqttSettings()).password == "from the environment"
    access = resolve("mqtt://me@localhost", MqttSettings(password_file=str(tmp_path / "password")))
    assert access.password == "from the file"
    assert "from the" not in f"{access} {access!r}"


def test_certificates_without_tls_are_an_error_rather_than_ignored():
    with pytest.raises(InputError, match="use mqtts://"):
        resolve("mqtt://localhost", MqttSettings(ca_file="ca.pem"))


def test_an_authority_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(InputError, match=r"ca\.pem: no such file"):
        resolve("mqtts://localhost", MqttSettings(ca_file=str(tmp_path / "ca.pem")))
