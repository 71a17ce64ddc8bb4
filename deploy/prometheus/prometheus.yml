# For docker-compose.yml, in which each name has an address for every copy of its role.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: wattprint-api
    authorization: {credentials_file: /tmp/read-key} # with it come the plant's gauges
    dns_sd_configs: [{names: [serve], type: A, port: 8000}]

  - job_name: wattprint-workers
    dns_sd_configs: [{names: [ingest, calculate], type: A, port: 8000}]
