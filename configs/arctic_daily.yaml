# Daily Arctic images of the three channels that sea-ice algorithms use, morning and evening.
# It downloads AMSR2 granules itself, with a free Earthdata login; see docs/downloads.md.
format_version: 2

inputs:
  earthdata: GPM_1CGCOMW1AMSR2
  version: "08"
  cache: ../data/amsr2
  keep_days: 7

# Long enough for late granules. For other days, give --start and --end.
last_days: 5

channels: [19V, 19H, 37V]
grid: EASE2_N3.125km
region: {west: -180, south: 50, east: 180, north: 90}
method: guided

group:
  by: local_time
  # NSIDC's setting for GCOM-W1, whose orbit does not drift.
  morning_starts_h: -4

output:
  folder: products/arctic_daily
  name: "{date:%Y/%m}/arctic_{channel}_{date}_{part}.nc"
  quicklook: true
  catalog: true
