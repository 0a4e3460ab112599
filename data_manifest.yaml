# Input data sets.  Fetch and verify them:  unswath fetch data_manifest.yaml
#
# Sizes and hashes were measured on a copy of the repository at the commit in each address.
# The addresses follow GitHub's pattern for raw files, and have not been tried over the network.
# Whole granules need an Earthdata login, so they are not listed: see docs/deploying.md.
format_version: 1

datasets:
  - name: tmi_sample
    description: TRMM TMI Level 1C V07A, 7 December 1997, beside the antimeridian at 32 S.
    origin: &origin >-
      NASA's Global Precipitation Measurement mission. Cut to 10 scans of 10 positions for the
      tests of GPM-API, https://github.com/ghiggi/gpm_api_test_data
    licence: &licence >-
      The repository is under GPL-3.0. NASA's Earthdata policy puts data from its own missions
      under CC0 unless they are marked otherwise.
    files:
      - name: 1C.TRMM.TMI.XCAL2021-V.19971207-S235717-E012836.000160.V07A.HDF5
        url: https://raw.githubusercontent.com/ghiggi/gpm_api_test_data/e7bf73f0fd2e0c7c428f3f2d76326815a9adf4d4/granules/cut/RS/V7/1C-TMI/1C.TRMM.TMI.XCAL2021-V.19971207-S235717-E012836.000160.V07A.HDF5
        size_bytes: 214096
        sha256: 035c788ba6e3c3d750426b3e4f819508006b2101b44e70310ceab09fa018e459

  - name: atms_sample
    description: NOAA-21 ATMS Level 1C V07A, 17 May 2023, beside the South Pole.
    origin: *origin
    licence: *licence
    files:
      - name: 1C.NOAA21.ATMS.XCAL2023-V.20230517-S225314-E003443.002677.V07A.HDF5
        url: https://raw.githubusercontent.com/ghiggi/gpm_api_test_data/e7bf73f0fd2e0c7c428f3f2d76326815a9adf4d4/granules/cut/RS/V7/1C-ATMS-NOAA21/1C.NOAA21.ATMS.XCAL2023-V.20230517-S225314-E003443.002677.V07A.HDF5
        size_bytes: 281688
        sha256: ba837d3b546ef6712961689454d7fdc163d3bab230160e81921db796fd81f7bc
