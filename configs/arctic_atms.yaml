# Daily Arctic images from NOAA-21's ATMS, out of NOAA's public bucket. It needs no login.
# A day is 2,700 pairs of files, and all are downloaded; see docs/downloads.md.
format_version: 2

inputs:
  url:
    - "s3://noaa-nesdis-n21-pds/ATMS-SDR/{date:%Y/%m/%d}/SATMS_*.h5"
    - "s3://noaa-nesdis-n21-pds/ATMS-SDR-GEO/{date:%Y/%m/%d}/GATMO_*.h5"
  cache: ../data/atms
  keep_days: 3

last_days: 2

channels: [23QV, 31QV, 88QV]
grid: EASE2_N12.5km
region: {west: -180, south: 60, east: 180, north: 90}
group: day

output:
  folder: products/arctic_atms
  name: "{date:%Y/%m}/atms_{date}.nc"
  quicklook: true
  catalog: true
