"""The test read."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Response

from calc.core.schema import validate
from calc.plant.schema import MeterSpec
from service.features.modbus import service
from service.features.modbus.schemas import TestRead
from service.http.access import PLANT
from service.http.answers import json_answer

router = APIRouter(prefix="/v1", tags=["data"], dependencies=[PLANT])

_EXAMPLE = {"kind": "counter", "unit": "kWh", "modbus": {"host": "192.0.2.10", "profile": "eastron-sdm630"}}


@router.post("/modbus/test", summary="Read a Modbus meter once, and store nothing", response_model=TestRead)
async def read_once(
    meter: Annotated[dict[str, Any], Body(description="A meter's entry of the plant file.", examples=[_EXAMPLE])],
) -> Response:
    return json_answer(await service.read_once(validate(MeterSpec, meter)))
