# The images of arctic_daily.yaml from SSMIS granules on disk, such as Earthdata's GPM_1CF18SSMIS.
format_version: 2

inputs:
  # V08 granules end in .nc, and V07 ones in .HDF5. Of two versions, the newer is used.
  files: "../data/ssmis_f18/**/1C.F18.SSMIS.*"

channels: [19V, 19H, 37V]
grid: EASE2_N6.25km
region: {west: -180, south: 50, east: 180, north: 90}
method: guided

group:
  by: local_time
  # The orbit drifts. This is NSIDC's setting for F18 in 2023 and 2024.
  morning_starts_h: -2

output:
  folder: products/arctic_daily_ssmis
  name: "{date:%Y/%m}/arctic_{channel}_{date}_{part}.nc"

attributes:
  platform: DMSP F18
