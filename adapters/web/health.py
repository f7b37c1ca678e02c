"""Routes for Prometheus and for whatever supervises the daemon."""

from aiohttp import web

from adapters.web.backend import BACKEND

routes = web.RouteTableDef()


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    return web.Response(body=request.app[BACKEND].metrics.render(), headers=headers)


@routes.get("/healthz")
async def healthz(request: web.Request) -> web.Response:
    return _verdict(request.app[BACKEND].unhealthy())


@routes.get("/readyz")
async def readyz(request: web.Request) -> web.Response:
    return _verdict(request.app[BACKEND].unready())


def _verdict(faults: list[str]) -> web.Response:
    return web.Response(status=503 if faults else 200, text="\n".join(faults or ["ok"]) + "\n")
