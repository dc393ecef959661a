"""Which calls a link may make. The guard has already found whose it is."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request, Security
from fastapi.security import HTTPBearer

from dockshift.operations.live.desk import DISPATCHER

_TRUCK_SCHEME = HTTPBearer(scheme_name="truck", description="The last part of a truck's link.")
_DISPATCHER_SCHEME = HTTPBearer(scheme_name="dispatcher", description="The last part of the dispatcher's link.")


async def _truck(request: Request, _secret: Annotated[object, Security(_TRUCK_SCHEME)]) -> int:
    holder: int = request.state.holder
    if holder == DISPATCHER:
        raise HTTPException(403, "This call needs a truck's link, not the dispatcher's.")
    return holder


async def _dispatcher(request: Request, _secret: Annotated[object, Security(_DISPATCHER_SCHEME)]) -> None:
    if request.state.holder != DISPATCHER:
        raise HTTPException(403, "This call needs the dispatcher's link.")


OwnTruck = Annotated[int, Depends(_truck)]
DISPATCHER_ONLY = Depends(_dispatcher)
