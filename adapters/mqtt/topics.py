"""The names of the topics."""

import re
from dataclasses import dataclass
from urllib.parse import quote

# Topic syntax, the escape itself, and the code points for which MQTT lets a broker drop the connection.
_NONCHARACTERS = "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
_UNSAFE = re.compile(f"[/+#%\x00-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef{_NONCHARACTERS}]")


def escape(text: str) -> str:
    """Any text as a single level of a topic, percent-encoded only where it must be."""
    return _UNSAFE.sub(lambda found: quote(found[0], safe="", errors="surrogatepass"), text)


@dataclass(frozen=True, slots=True)
class Topics:
    prefix: str = "groundhold"

    def input(self, kind: str) -> str:
        return f"{self.prefix}/in/{kind}"

    def kind(self, topic: str) -> str:
        """What follows `in/`. Any other topic comes back whole."""
        return "" if topic == f"{self.prefix}/in" else topic.removeprefix(self.input(""))

    def hold(self, flight: str) -> str:
        return f"{self.prefix}/out/hold/{escape(flight)}"

    @property
    def inputs(self) -> str:
        return self.input("#")

    @property
    def holds(self) -> str:
        return f"{self.prefix}/out/hold/+"

    @property
    def plan(self) -> str:
        return f"{self.prefix}/out/plan"

    @property
    def rejected(self) -> str:
        return f"{self.prefix}/out/rejected"

    @property
    def status(self) -> str:
        return f"{self.prefix}/out/status"
