"""The test read."""

from fastapi import APIRouter, Response

from calc.core.schema import validate
from calc.plant.schema import MeterSpec
from service.features.modbus import service
from service.features.modbus.schemas import TestedMeter, TestRead
from service.http.access import PLANT
from service.http.answers import json_answer
from service.http.bodies import JsonDep
from service.http.openapi import request_body

router = APIRouter(prefix="/v1", tags=["data"], dependencies=[PLANT])

_EXAMPLE = {"kind": "counter", "unit": "kWh", "modbus": {"host": "192.0.2.10", "profile": "eastron-sdm630"}}


@router.post(
    "/modbus/test",
    summary="Read a Modbus meter once, and store nothing",
    response_model=TestRead,
    openapi_extra=request_body(TestedMeter, _EXAMPLE),
)
async def read_once(meter: JsonDep) -> Response:
    return json_answer(await service.read_once(validate(MeterSpec, meter)))
