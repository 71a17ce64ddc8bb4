FROM python:3.12.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/wattprint && /opt/wattprint/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.12.11-slim-bookworm
# The fonts are for names in PDF files that are not in Latin, Greek, Cyrillic or Hebrew letters.
RUN apt-get update && apt-get install -y --no-install-recommends fonts-noto-core fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/*
# A new volume takes its owner and mode from the folder that it is mounted on.
RUN useradd --uid 10001 --create-home wattprint && install -d -o 10001 -m 700 /backups
COPY --from=build /opt/wattprint /opt/wattprint
ENV PATH=/opt/wattprint/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/wattprint
EXPOSE 8000
ENTRYPOINT ["wattprint"]
