"""Aiming at a contract. Riders keep a value beside its penalties, or trucks would strip every unpriced station."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import Field, PlainSerializer, PlainValidator

from dockshift.model.contract import Contract, Terms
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


def check_contract(contract: Contract | None, ids: Sequence[str]) -> None:
    """Refuse a contract that cannot be aimed at, or that names other stations than these, which are a whole city's."""
    aimed_at(contract).terms(ids)


def terms_at(contract: Contract | None, ids: Sequence[str]) -> Terms:
    """Return the terms to aim at. The contract may name other stations too, such as those that are closed today."""
    contract = aimed_at(contract)
    terms = contract.terms(list(dict.fromkeys([*ids, *_named(contract)])))
    own = slice(len(ids))
    return Terms(terms.hours, terms.grace_minutes[own], terms.per_minute[own], terms.per_spell[own])


def _named(contract: Contract) -> list[str]:
    return [station for group in contract.groups for station in group.stations]


def _dearest_hour(contract: Contract) -> float:
    terms = contract.terms([*_named(contract), ""])  # the last stands for all the others
    return float((60 * terms.per_minute + terms.per_spell).max())
