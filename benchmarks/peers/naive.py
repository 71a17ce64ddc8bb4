"""The script that people write first: aiomqtt, and one INSERT for each reading. `naive.py DATABASE_URL MQTT_PORT`"""

import asyncio
import json
import sys
from datetime import datetime

import aiomqtt
import asyncpg

INSERT = "INSERT INTO readings (meter, ts, value) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING"


async def main(database_url: str, port: int) -> None:
    db = await asyncpg.connect(database_url)
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe("wattprint/meters/#", qos=1)
        async for message in client.messages:
            meter = int(message.topic.value.rpartition("/m")[2])
            sent = json.loads(message.payload)
            for item in sent if isinstance(sent, list) else [sent]:
                await db.execute(INSERT, meter, datetime.fromisoformat(item["ts"]), item["value"])


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], int(sys.argv[2])))
