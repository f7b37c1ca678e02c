"""The options that `serve`, `replay` and `plan` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from adapters.errors import InputError

if TYPE_CHECKING:
    from adapters.settings import Settings

Config = Annotated[Path | None, Option("--config", metavar="FILE", help="Settings, in TOML.")]
Sectors = Annotated[
    Path | None, Option("--sectors", metavar="FILE", help="Sectors as GeoJSON, in place of synthetic ones.")
]
Cifp = Annotated[
    Path | None, Option("--cifp", metavar="FILE", help="The FAA's CIFP, in place of the bundled cycle.")
]
Wind = Annotated[
    Path | None, Option("--wind", metavar="FILE", help="A wind forecast in GRIB2, or a folder of them.")
]
Bada = Annotated[Path | None, Option("--bada", metavar="DIR", help="BADA 3 files, in place of OpenAP.")]
Capacities = Annotated[
    Path | None, Option("--capacities", metavar="FILE", help="Sector and airport capacities of your own.")
]


def settings_from(
    config: Path | None,
    sectors: Path | None = None,
    cifp: Path | None = None,
    wind: Path | None = None,
    bada: Path | None = None,
    capacities: Path | None = None,
    **tables: dict[str, Any],
) -> "Settings":
    """The settings file with the command line laid over it. A value of None was not given.

    Further options go by table and name, as in `mqtt={"broker": broker}`.
    """
    import msgspec

    from adapters.settings import load_settings

    settings = load_settings(config)
    tables["world"] = {"sectors": sectors, "cifp": cifp, "wind": wind, "bada": bada, "capacities": capacities}
    for name, options in tables.items():
        given = {key: str(v) if isinstance(v, Path) else v for key, v in options.items() if v is not None}
        table = getattr(settings, name)
        try:
            merged = msgspec.convert(msgspec.structs.asdict(table) | given, type(table))
        except msgspec.ValidationError as error:
            raise InputError("the command line", f"{name}.{error}") from None
        settings = msgspec.structs.replace(settings, **{name: merged})
    return settings
