"""Aiming at a contract. Riders keep a value beside its penalties, or trucks would strip every unpriced station."""

from collections.abc import Collection, Mapping
from typing import Annotated

from pydantic import Field, PlainSerializer, PlainValidator

from dockshift.model.contract import Contract
from dockshift.model.errors import InputError

CONTRACT = "contract"  # as an objective, or as a policy's aim

_RIDER_MINUTES = 10


def as_contract(given: object) -> Contract | None:
    """Return the contract that a setting holds, as itself or in its stored form."""
    if given is None or isinstance(given, Contract):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"contract = {given!r:.80}: give the keys of a contract file here, as tomllib reads them.")
    return Contract(**given)


ContractSetting = Annotated[
    Contract | None, PlainValidator(as_contract), PlainSerializer(lambda contract: contract and contract.stored())
]
RiderValue = Annotated[float | None, Field(ge=1e-6, le=1e9)]  # money


def aimed_at(contract: Contract | None) -> Contract:
    """Return the contract to aim at, or say why there is none."""
    if contract is None:
        raise InputError("There is no contract to aim at. Give its file with --contract.")
    if not _dearest_hour(contract):
        raise InputError("The contract has no prices to aim at. Give it one, such as empty_per_minute = 1.")
    return contract


def value_of_rider(contract: Contract | None, given: float | None) -> float:
    """Return what a rider counts beside a contract: by default, ten minutes of its dearest breach of an hour."""
    return given or _dearest_hour(aimed_at(contract)) * _RIDER_MINUTES / 60


def only_at(contract: Contract, ids: Collection[str]) -> Contract:
    """Return the contract without any other stations, such as those that are closed today."""
    known = set(ids)
    groups = [dict(group, stations=[one for one in group.stations if one in known]) for group in contract.groups]
    return Contract.model_validate(dict(contract, groups=[group for group in groups if group["stations"]]))


def _dearest_hour(contract: Contract) -> float:
    listed = [station for group in contract.groups for station in group.stations]
    terms = contract.terms([*listed, ""])  # the last stands for all the others
    return float((60 * terms.per_minute + terms.per_spell).max())
